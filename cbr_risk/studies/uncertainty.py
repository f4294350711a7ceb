"""How sure are the figures? Seeded sampling of the inputs that a whole route shares."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from cbr_risk.arrays import FloatArray
from cbr_risk.model import rates
from cbr_risk.model.risk import frequency_at_least
from cbr_risk.sections import Uncertainty
from cbr_risk.studies.inputs import formations_of
from cbr_risk.studies.route_risk import RouteRisk, records
from cbr_risk.studies.scoring import events_per_mile, knowledge_of, release_probabilities, score

LEAVES_OUT = (
    "The 90% interval covers the derailment rate's fitted coefficients and the assumed ranges for release probability "
    "and population. It leaves out error in the model's form, the trend in rates since 2014, unknown track attributes, "
    "the track's true position, daytime population, fire spreading between cars, and chance from year to year."
)
_ENDS = (0.05, 0.95)


class Draws(NamedTuple):
    #: Multiplies the rate at [draw, cell].
    rate: FloatArray
    release: FloatArray
    population: FloatArray


def draw(settings: Uncertainty) -> Draws:
    """One set of coefficients per draw, shared by every segment. The two ranges are sampled log-uniformly."""
    random = np.random.default_rng(settings.seed)
    shifts = random.standard_normal((settings.draws, 4)) @ np.linalg.cholesky(rates.coefficient_covariance()).T
    ranges = (settings.release_range, settings.population_range)
    release, population = (low * (high / low) ** random.random(settings.draws) for low, high in ranges)
    return Draws(np.exp(shifts @ rates.predictors().T), release, population)


def _release_probabilities(result: RouteRisk, speeds: FloatArray, factors: FloatArray) -> FloatArray:
    """At [draw, speed]: the chain run at a few factors across their range, with a spline between."""
    grid = np.unique(np.geomspace(factors.min(), factors.max(), 9)) if np.ptp(factors) > 1e-9 else factors[:1]
    trains, chain = formations_of(result.scenario), result.scenario.model.chain
    exact = np.array(
        [release_probabilities([replace(t, release_factor=f) for t in trains], chain, speeds) for f in grid]
    )
    if len(grid) == 1:
        return np.repeat(exact, len(factors), axis=0)
    return np.minimum(np.exp(CubicSpline(np.log(grid), np.log(exact))(np.log(factors))), 1.0)


def sample(result: RouteRisk, draws: Draws, thresholds: FloatArray) -> tuple[pd.DataFrame, FloatArray]:
    """The headline figures under each draw, and the risk curve at [draw, threshold]."""
    segments, mixtures = result.segments, rates.cell_mixtures()
    events = (draws.rate * events_per_mile(result.scenario, formations_of(result.scenario)[0])) @ mixtures.T
    rate_ratio = (draws.rate * rates.train_rates()) @ mixtures.T / (mixtures @ rates.train_rates())
    speeds, speed = np.unique(segments["speed_mph"], return_inverse=True)
    probability = _release_probabilities(result, speeds, draws.release)

    totals, curve = np.zeros((3, len(draws.release))), np.zeros((len(draws.release), len(thresholds)))
    table = pd.DataFrame(segments[["miles", "persons_exposed", "derailments_per_year"]])
    for (known, at), rows in table.groupby([knowledge_of(segments), speed]):
        miles, persons, derailments = rows.to_numpy().T
        per_mile = events[:, known] * probability[:, at]
        totals += [
            rate_ratio[:, known] * derailments.sum(),
            per_mile * miles.sum(),
            per_mile * draws.population * (miles @ persons),
        ]
        curve += per_mile[:, None] * frequency_at_least(persons, miles, thresholds / draws.population[:, None])
    figures = pd.DataFrame(totals.T, columns=["derailments_per_year", "releases_per_year", "persons_affected_per_year"])
    return figures.assign(years_between_releases=1 / totals[1]), curve


@dataclass(frozen=True, eq=False)
class Intervals:
    """90% intervals: (low, high) for each headline figure, and `persons`, `low` and `high` along the risk curve."""

    figures: dict[str, tuple[float, float]]
    risk_curve: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        figures = {name: list(ends) for name, ends in self.figures.items()}
        return {"level": 0.9, **figures, "risk_curve": records(self.risk_curve), "leaves_out": LEAVES_OUT}


def intervals(result: RouteRisk) -> Intervals:
    """90% intervals for a route's figures, under its scenario's `[uncertainty]`."""
    settings = result.scenario.uncertainty
    largest = max(result.segments["persons_exposed"].max() * settings.population_range[1], 10)
    thresholds = np.geomspace(1, largest, 80)
    figures, curve = sample(result, draw(settings), thresholds)
    low, high = np.quantile(curve, _ENDS, axis=0)
    ends = {name: (float(a), float(b)) for name, (a, b) in figures.quantile(list(_ENDS)).items()}
    return Intervals(ends, pd.DataFrame({"persons": thresholds, "low": low, "high": high}))


def share_safer(first: RouteRisk, second: RouteRisk) -> float:
    """The share of draws in which the first has less risk than the second, under the same draws. Ties count half."""
    draws = draw(first.scenario.uncertainty)
    a, b = (sample(result, draws, np.empty(0))[0]["persons_affected_per_year"] for result in (first, second))
    return float(np.where(np.isclose(a, b, rtol=1e-9, atol=0), 0.5, a < b).mean())


def tornado(result: RouteRisk) -> pd.DataFrame:
    """Persons affected a year with one input at a time at its `low` and `high`, widest swing first."""
    scenario, track, risk = result.scenario, result.corridor.segments, result.persons_affected_per_year
    settings, speed = scenario.uncertainty, scenario.train.speed_mph

    def sampled(draws: Draws) -> FloatArray:
        return sample(result, draws, np.empty(0))[0]["persons_affected_per_year"].to_numpy()

    def rescored(changes: dict[str, Any], table: pd.DataFrame = track) -> float:
        return float(score(table, scenario.updated(changes)).releases_per_year @ track["persons_exposed"].to_numpy())

    only_rate = draw(settings.model_copy(update={"release_range": (1, 1), "population_range": (1, 1)}))
    release, people = settings.release_range, settings.population_range
    speeds = (0.8 * speed, min(1.2 * speed, 80))
    rows = {
        "Rate coefficients, 90% interval": np.quantile(sampled(only_rate), _ENDS),
        f"Release probability ×{release[0]:g} to ×{release[1]:g}": sampled(
            Draws(np.ones((2, 20)), np.array(release), np.ones(2))
        ),
        f"Population ×{people[0]:g} to ×{people[1]:g}": risk * np.array(people),
        f"Train speed {speeds[0]:g} to {speeds[1]:g} mph": [rescored({"train.speed_mph": mph}) for mph in speeds],
        "Trains a year ±20%": risk * np.array([0.8, 1.2]),
    }
    if track["track_class"].isna().any():
        rows["Unknown track all class 5 or all class 3"] = [
            rescored({}, track.fillna({"track_class": c})) for c in (5, 3)
        ]
    table = pd.DataFrame([(name, *ends) for name, ends in rows.items()], columns=["input", "low", "high"])
    return table.iloc[np.argsort(-(table["high"] - table["low"]).abs().to_numpy(), kind="stable")].reset_index(
        drop=True
    )
