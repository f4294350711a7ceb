"""The model against FRA's records: fitted on 2010-2014 and scored on 2015-2016."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import binom

from cbr_risk import derailment
from cbr_risk.arrays import FloatArray
from cbr_risk.model import fitting, severity
from cbr_risk.model.parameters import PUBLISHED, Parameters
from cbr_risk.model.train import release_probability
from cbr_risk.readers.accidents import Accidents
from cbr_risk.studies.calibration import fit_records, hazmat_derailments, trains_in

from .published import train_of

LAST_FITTED_YEAR = 2014
OIL_TRAINS = {
    "ALICEVILLE": 2013,
    "CASSELTON": 2013,
    "LYNCHBURG": 2014,
    "MOUNT CARBON": 2015,
    "GALENA": 2015,
    "MOSIER": 2016,
}


def _vehicles_derailed(train: pd.Series, parameters: Parameters) -> FloatArray:
    """The chance of 1, 2 ... vehicles, from the train and its speed alone."""
    point = parameters.unit_point if train["loaded_unit"] or train["empty_unit"] else parameters.manifest_point
    behind = np.arange(train["vehicles"], 0, -1)
    logit = severity.mainline_logit(
        parameters.severity,
        train["speed_mph"],
        behind,
        train["tons_per_vehicle"],
        train["loaded_unit"],
        train["empty_unit"],
    )
    return severity.run_table(severity.first_derailed(len(behind), point), logit).sum(axis=0)


def severity_by_speed(accidents: Accidents) -> pd.DataFrame:
    early = accidents.reports["year"] <= LAST_FITTED_YEAR
    refitted = fit_records(replace(accidents, reports=accidents.reports[early])).parameters
    held_back = trains_in(accidents.reports[~early], "severity")
    for name, parameters in (("published", PUBLISHED), ("refitted", refitted)):
        predicted = [_vehicles_derailed(train, parameters) for _, train in held_back.iterrows()]
        held_back[name] = [chances @ np.arange(1, len(chances) + 1) for chances in predicted]
    band = pd.cut(
        held_back["speed_mph"], [0, 10, 20, 30, 40, 80], labels=["1–10", "11–20", "21–30", "31–40", "over 40"]
    )
    both = pd.concat([held_back.assign(band=band.astype(str)).sort_values("speed_mph"), held_back.assign(band="all")])
    how = {"records": ("derailed", "size"), "observed": ("derailed", "mean"), "error": ("derailed", "sem")}
    return (
        both.groupby("band", sort=False)
        .agg(**how, published=("published", "mean"), refitted=("refitted", "mean"))
        .reset_index()
    )


def release_coverage(accidents: Accidents) -> tuple[pd.DataFrame, FloatArray]:
    """How often the cars releasing fall in the central 90% interval, given the hazmat cars derailed; and the fit."""
    rows = hazmat_derailments(accidents.reports).query("speed_mph > 0")
    early = rows[rows["year"] <= LAST_FITTED_YEAR]
    fit = fitting.fit_release(
        *(early[name].to_numpy() for name in ("hazmat_released", "hazmat_derailed", "speed_mph"))
    ).values
    scored = []
    for row in rows.itertuples():
        chance, counts = float(release_probability(fit[0], row.speed_mph, fit[1])), np.arange(row.hazmat_derailed + 1)
        models = {
            "independent": binom.pmf(counts, row.hazmat_derailed, chance),
            "correlated": fitting.releasing_chance(counts, row.hazmat_derailed, chance, fit[2]),
        }
        groups = ["2010–2016, all", *(["2015–2016, held back"] * (row.year > LAST_FITTED_YEAR))]
        groups += ["2010–2016, 10 or more derailed"] * (row.hazmat_derailed >= 10)
        for model, chances in models.items():
            low, high = np.searchsorted(np.cumsum(chances), [0.05, 0.95])
            scored += [
                (group, model, low <= row.hazmat_released <= high, chances[low : high + 1].sum()) for group in groups
            ]
    table = pd.DataFrame(scored, columns=["group", "model", "inside", "expected"]).groupby(["group", "model"])
    return table.agg(
        records=("inside", "size"), inside=("inside", "mean"), expected=("expected", "mean")
    ).reset_index(), fit


def oil_trains(accidents: Accidents) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each, the chance of a derailment at least as bad; and the curves of cars releasing."""
    rows, curves = [], []
    for station, year in OIL_TRAINS.items():
        found = accidents.reports.query("station == @station and year == @year and hazmat_released > 0").iloc[0]
        tanks, vehicles = int(found["hazmat_cars"]), int(found["cars_derailed"] + found["engines_derailed"])
        others = (("locomotive", int(found["engines"])), ("loaded", int(found["loaded"] + found["empty"]) - tanks))
        released, name = int(found["hazmat_released"]), f"{station.title()} {year}"
        row = {"name": name, "mph": found["speed_mph"], "vehicles": vehicles, "released": released}
        for design in ("DOT-111", "CPC-1232"):
            for model, correlation in (("independent", 0), ("correlated", 0.33)):
                train = train_of(*others, (design, tanks), speed_mph=found["speed_mph"])
                outcome = derailment(train.updated({"model.release_correlation": correlation})).outcome
                at_least = np.cumsum(outcome.cars_releasing[::-1])[::-1]
                row |= {
                    "as_many_derailed": outcome.vehicles_derailed[vehicles:].sum(),
                    f"{design}, {model}": at_least[released],
                }
                curves += [(name, design, model, cars, at_least[cars], released) for cars in range(1, 36)]
        rows.append(row)
    return pd.DataFrame(rows), pd.DataFrame(curves, columns=["name", "design", "model", "cars", "chance", "released"])
