"""If this train derails, what happens? And where should its tank cars go?"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, get_args

import numpy as np
import pandas as pd

from cbr_risk.arrays import FloatArray, IntArray
from cbr_risk.model import chain, regulation
from cbr_risk.model.cars import COMMODITIES
from cbr_risk.model.placement import Placement, arrange
from cbr_risk.model.quantity import gallons_released, spill_quantile
from cbr_risk.model.train import Formation
from cbr_risk.scenario import Scenario
from cbr_risk.studies.inputs import formation_of, formations_of, has_pressure_cars

LIQUIDS_ONLY = "The gallons and casualty models hold for flammable liquids only, so none are given for this commodity."


def is_flammable_liquid(scenario: Scenario) -> bool:
    return COMMODITIES[scenario.train.commodity].flammable_liquid


def train_warnings(scenario: Scenario, top_speed_mph: float) -> list[str]:
    train = scenario.train
    return regulation.breaches(
        formations_of(scenario)[0], top_speed_mph, train.commodity, is_flammable_liquid(scenario)
    )


@dataclass(frozen=True, eq=False)
class Derailment:
    """One main-line derailment. Distributions give the chance of 0, 1, 2 ... of their kind."""

    scenario: Scenario = field(repr=False)
    formations: tuple[Formation, ...] = field(repr=False)
    outcome: chain.Outcome = field(repr=False)
    warnings: tuple[str, ...]

    @property
    def derailment_profile(self) -> FloatArray:
        return self.outcome.profile

    @property
    def cars_releasing(self) -> FloatArray:
        return self.outcome.cars_releasing

    @property
    def mean_gallons(self) -> float | None:
        return self.outcome.mean_gallons if is_flammable_liquid(self.scenario) else None

    @property
    def high_hazard(self) -> bool:
        return is_flammable_liquid(self.scenario) and regulation.is_high_hazard(self.formations[0])

    @cached_property
    def gallons(self) -> tuple[FloatArray, FloatArray]:
        """Amounts and the chance of each. It means nothing unless `mean_gallons` is given."""
        return gallons_released(self.cars_releasing, self.outcome.capacity_gallons)

    def spill(self, level: float) -> float | None:
        """Gallons that a share `level` of releases do not exceed."""
        return spill_quantile(*self.gallons, level) if self.mean_gallons else None

    def independent_positions(self) -> FloatArray:
        """`cars_releasing` as the papers approximate it, which understates large releases."""
        return chain.independent_positions(self.formations, self.scenario.train.speed_mph, self.scenario.model.cause)

    def to_dict(self) -> dict[str, Any]:
        """What `cbr-risk derailment --json` prints."""
        return {
            "derailment_profile": self.derailment_profile.tolist(),
            "vehicles_derailed": self.outcome.vehicles_derailed.tolist(),
            "tank_cars_derailed": self.outcome.tank_cars_derailed.tolist(),
            "cars_releasing": self.cars_releasing.tolist(),
            "cars_releasing_if_independent": self.independent_positions().tolist(),
            "mean_vehicles_derailed": chain.mean_of(self.outcome.vehicles_derailed),
            "mean_cars_releasing": self.outcome.mean_releasing,
            "mean_gallons": self.mean_gallons,
            "high_hazard_flammable_train": self.high_hazard,
            "parameters": self.formations[0].parameters.name,
            "warnings": list(self.warnings),
        }


def derailment(scenario: Scenario) -> Derailment:
    """The exact event chain for the scenario's train, at its speed, for `model.cause`. It needs no route."""
    train, cause = scenario.train, scenario.model.cause
    formations = arrange(formation_of(scenario), train.placement, train.speed_mph, cause)
    warnings = train_warnings(scenario, train.speed_mph)
    if not is_flammable_liquid(scenario):
        warnings.append(LIQUIDS_ONLY)
    elif has_pressure_cars(scenario):
        warnings.append("Gallons rest on data for non-pressure cars, and this train has pressure cars.")
    if scenario.model.chain != "event-chain":
        warnings.append(f"This is the event chain; {scenario.model.chain} gives no distributions.")
    return Derailment(scenario, formations, chain.mainline_outcome(formations, train.speed_mph, cause), tuple(warnings))


def _summary(result: Derailment) -> dict[str, float | None]:
    releasing = result.cars_releasing
    at_least = {f"at_least_{cars}": float(releasing[cars:].sum()) for cars in (1, 2, 5, 10)}
    return at_least | {"mean_releasing": result.outcome.mean_releasing, "mean_gallons": result.mean_gallons}


def _ranges(positions: IntArray) -> str:
    runs = np.split(positions, np.flatnonzero(np.diff(positions) > 1) + 1)
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def compare_placements(scenario: Scenario) -> pd.DataFrame:
    """The outcome under each placement rule, and the positions that it gives the tank cars."""
    rows = []
    for placement in get_args(Placement):
        result = derailment(scenario.updated({"train.placement": placement}))
        used = np.any([train.is_tank for train in result.formations], axis=0)
        used[list(result.formations[0].shuffled)] = True
        positions = ("any of " if placement.startswith("random") else "") + _ranges(np.flatnonzero(used) + 1)
        rows.append({"placement": placement, "positions": positions} | _summary(result))
    return pd.DataFrame(rows)


def correlation_effect(scenario: Scenario, observed: float = 0.33) -> pd.DataFrame:
    """The outcome with independent releases, with the scenario's correlation, and with the one in FRA's records."""
    rows = []
    for correlation in sorted({0.0, scenario.model.release_correlation, observed}):
        result = derailment(scenario.updated({"model.release_correlation": correlation}))
        rows.append({"correlation": correlation} | _summary(result) | {"spill_1_in_100": result.spill(0.99)})
    return pd.DataFrame(rows)
