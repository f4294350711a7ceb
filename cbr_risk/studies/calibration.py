"""Refitting the event chain to FRA's accident records.

The records hold no traffic volumes and no tank car designs, so neither the derailment rate nor any design's own
release probability is refitted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cbr_risk import files, wording
from cbr_risk.errors import InputError
from cbr_risk.model import fitting
from cbr_risk.model.cars import DEFAULT_TONS, LOCOMOTIVE
from cbr_risk.model.parameters import PUBLISHED, Beta, Parameters, Severity
from cbr_risk.readers.accidents import Accidents, read_accidents
from cbr_risk.readers.parameters import parameters_toml
from cbr_risk.studies.history import DERAILMENT
from cbr_risk.studies.route_risk import records

MIN_RECORDS = 30
_MAIN, _YARD, _FREIGHT_TRAIN, _SWITCHING = 1, 2, "1", "7"
NOT_REFITTED = (
    "The derailment rate and each design's release probability are not refitted: "
    "the records have no traffic volumes or car designs."
)
UNIT_TRAIN_RULE = (
    "The records do not say which trains are unit trains. They are model-labelled: 65 cars or more, and either 95% "
    "loaded at 110 tons a car or more, or 95% empty."
)


def select(reports: pd.DataFrame, use: str, switching: bool = False) -> pd.DataFrame:
    """Class I derailment reports of freight trains on main track, or of switching consists in yards."""
    track, equipment = (_YARD, _SWITCHING) if switching else (_MAIN, _FREIGHT_TRAIN)
    kind = (reports["type"] == DERAILMENT) & (reports["track_type"] == track) & (reports["equipment"] == equipment)
    return reports[reports[f"serves {use}"] & reports["class_i"] & kind]


def trains_in(reports: pd.DataFrame, use: str) -> pd.DataFrame:
    """Main-line derailments in the model's terms, less those whose position and counts contradict each other."""
    rows = select(reports, use)
    cars = rows["loaded"] + rows["empty"]
    vehicles, tons_per_car = cars + rows["engines"], rows["trailing_tons"] / cars
    rows = rows.assign(
        vehicles=vehicles,
        derailed=rows["cars_derailed"] + rows["engines_derailed"].fillna(0),
        behind=vehicles - rows["first_position"] + 1,
        tons_per_vehicle=(rows["trailing_tons"] + DEFAULT_TONS[LOCOMOTIVE] * rows["engines"]) / vehicles,
        loaded_unit=((cars >= 65) & (rows["loaded"] >= 0.95 * cars) & (tons_per_car >= 110)).astype(float),
        empty_unit=((cars >= 65) & (rows["empty"] >= 0.95 * cars)).astype(float),
    )
    sound = (cars > 0) & (rows["derailed"] >= 1) & (rows["first_position"] >= 1) & (rows["behind"] >= 1)
    if use == "severity":
        sound &= (rows["derailed"] <= rows["behind"]) & tons_per_car.between(15, 200) & rows["speed_mph"].between(1, 80)
    return rows[sound]


def hazmat_derailments(reports: pd.DataFrame) -> pd.DataFrame:
    rows = select(reports, "release probability").query("0 < hazmat_derailed <= cars_derailed")
    return rows[rows["hazmat_released"].between(0, rows["hazmat_derailed"])]


@dataclass(frozen=True, eq=False)
class Calibration:
    #: `records`, `mean_cars_derailed` and its `standard_error`.
    mainline: dict[str, float | None]
    switching: dict[str, float | None]
    #: `part`, `parameter`, `published`, `fitted`, `standard_error` and `records`.
    estimates: pd.DataFrame
    parameters: Parameters
    warnings: tuple[str, ...]

    def save(self, path: str | Path) -> None:
        """Write the parameter file for `model.parameters` to name."""
        files.write_whole(Path(path), parameters_toml(self.parameters).encode())

    def to_dict(self) -> dict[str, Any]:
        """What `cbr-risk calibrate --json` prints."""
        counts = {"mainline": self.mainline, "switching": self.switching}
        return counts | {"estimates": records(self.estimates), "warnings": list(self.warnings)}


class _Fitter:
    """Collects estimates. A part with too few records keeps its published values."""

    def __init__(self) -> None:
        self.rows: list[tuple[Any, ...]] = []
        self.notes: list[str] = []
        self.parameters = PUBLISHED

    def enough(self, part: str, rows: pd.DataFrame) -> bool:
        if len(rows) < MIN_RECORDS:
            self.notes.append(
                f"{part}: {wording.count(len(rows), 'usable record')}, and {MIN_RECORDS} are needed. "
                "Published values are kept."
            )
        return len(rows) >= MIN_RECORDS

    def record(self, part: str, published: dict[str, float], fit: fitting.Fit, count: int, **changes: Any) -> None:
        self.rows += [(part, *row, count) for row in zip(published, published.values(), *fit, strict=True)]
        if np.isfinite(fit.errors).all():
            self.parameters = replace(self.parameters, **changes)
        else:
            self.notes.append(f"{part}: the records do not pin this fit down. Published values are kept.")

    def points(self, trains: pd.DataFrame) -> None:
        unit = (trains["loaded_unit"] + trains["empty_unit"]) > 0
        for kind, rows in (("unit", trains[unit]), ("manifest", trains[~unit])):
            part, key = f"Point of derailment, {kind} trains", f"{kind}_point"
            if self.enough(part, rows):
                fit = fitting.fit_point(rows["first_position"].to_numpy(), rows["vehicles"].to_numpy())
                self.record(
                    part, getattr(PUBLISHED, key)._asdict(), fit, len(rows), **{key: Beta(*fit.values.tolist())}
                )

    def severity(self, rows: pd.DataFrame) -> None:
        part, published = "Vehicles derailed (logit)", PUBLISHED.severity._asdict()
        if not self.enough(part, rows):
            return
        terms = rows.assign(intercept=1.0, vehicles_behind=rows["behind"])[list(Severity._fields)]
        held = [name for name in ("empty_unit", "loaded_unit") if not 10 <= terms[name].sum() <= len(rows) - 10]
        free = {name: value for name, value in published.items() if name not in held}
        offset = terms[held].to_numpy() @ np.array([published[name] for name in held])
        fit = fitting.fit_severity(
            rows["derailed"].to_numpy(),
            rows["behind"].to_numpy(),
            terms[list(free)].to_numpy(),
            offset,
            list(free.values()),
        )
        self.record(
            part,
            free,
            fit,
            len(rows),
            severity=Severity(**published | dict(zip(free, fit.values.tolist(), strict=True))),
        )

    def switching(self, rows: pd.DataFrame) -> None:
        part = "Cars derailed in switching"
        if self.enough(part, rows):
            cars = rows["cars_derailed"].clip(upper=20)
            counts = tuple(np.bincount(cars.astype(int), minlength=21)[1:].tolist())
            default = float(np.average(np.arange(1, 21), weights=PUBLISHED.switching_counts))
            fit = fitting.Fit(np.array([cars.mean()]), np.array([cars.sem()]))
            self.record(
                part,
                {"mean, at most 20 (default from FRA 2010-2016)": default},
                fit,
                len(rows),
                switching_counts=counts,
            )

    def releases(self, rows: pd.DataFrame) -> None:
        part, moving = "Release probability by speed", rows[rows["speed_mph"] > 0]
        if not self.enough(part, moving):
            return
        fit = fitting.fit_release(
            *(moving[name].to_numpy() for name in ("hazmat_released", "hazmat_derailed", "speed_mph"))
        )
        names = {
            "at 26 mph, all cars (not applied)": np.nan,
            "speed exponent": 1.0,
            "correlation given speed (not applied)": 0.0,
        }
        self.record(part, names, fit, len(moving), release_speed_exponent=float(fit.values[1]))
        fit = fitting.fit_correlation(rows["hazmat_released"].to_numpy(), rows["hazmat_derailed"].to_numpy())
        self.record(
            "Releases in one accident",
            {"mean chance (not applied)": np.nan, "correlation (not applied)": 0.0},
            fit,
            len(rows),
        )


def _summary(rows: pd.DataFrame) -> dict[str, float | None]:
    cars = rows["cars_derailed"]
    mean, error = (float(value) if np.isfinite(value) else None for value in (cars.mean(), cars.sem()))
    return {"records": len(rows), "mean_cars_derailed": mean, "standard_error": error}


def fit_records(accidents: Accidents) -> Calibration:
    reports, fitter = accidents.reports, _Fitter()
    mainline, switching = (select(reports, "counts", yard).query("cars_derailed > 0") for yard in (False, True))
    if not reports["serves counts"].any():
        raise InputError(f"Nothing can be fitted. {' '.join(accidents.notes)} Use FRA's files with all their columns.")
    fitter.points(trains_in(reports, "point of derailment"))
    fitter.severity(trains_in(reports, "severity"))
    fitter.switching(switching)
    fitter.releases(hazmat_derailments(reports))
    years = reports["year"].dropna()
    name = "refitted to FRA records" + (f", {years.min():.0f}-{years.max():.0f}" if len(years) else "")
    estimates = pd.DataFrame(
        fitter.rows, columns=["part", "parameter", "published", "fitted", "standard_error", "records"]
    )
    warnings = (*accidents.notes, *fitter.notes, UNIT_TRAIN_RULE, NOT_REFITTED)
    return Calibration(
        _summary(mainline), _summary(switching), estimates, replace(fitter.parameters, name=name), warnings
    )


def calibrate(paths: str | Path | Sequence[str | Path]) -> Calibration:
    """Fit point of derailment, severity, switching and the effect of speed on release to Form 6180.54 files."""
    return fit_records(read_accidents([Path(path) for path in ([paths] if isinstance(paths, str | Path) else paths)]))
