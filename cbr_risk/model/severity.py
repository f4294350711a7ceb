"""Which vehicles derail: the first of them, and how many follow.

A *run table* has the chance that a derailment starts at vehicle k + 1 and takes exactly x + 1 vehicles at [k, x].
"""

from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import betainc, expit

from cbr_risk.arrays import FloatArray
from cbr_risk.model.cars import EMPTY
from cbr_risk.model.parameters import Beta, Severity
from cbr_risk.model.train import Formation

Cause = Literal["all", "broken-rail", "track-geometry", "broken-wheel", "bearing-failure", "train-handling"]

#: Liu 2014, Table 1.
CAUSE_POINTS = MappingProxyType(
    {
        "broken-rail": Beta(0.5519, 0.8576),
        "track-geometry": Beta(0.8622, 0.7065),
        "broken-wheel": Beta(1.0497, 0.9372),
        "bearing-failure": Beta(1.0, 1.0),
        "train-handling": Beta(0.7348, 1.5488),
    }
)


class Runs(NamedTuple):
    """A run table, and the part of it that applies only when a shuffled empty car is the first to derail."""

    table: FloatArray
    empty_first: FloatArray | None = None

    @property
    def total(self) -> FloatArray:
        return self.table if self.empty_first is None else self.table + self.empty_first


def first_derailed(vehicles: int, point: Beta) -> FloatArray:
    """Chance that each position is the first to derail (Kang 2022, eq. 11)."""
    return np.diff(betainc(point.a, point.b, np.arange(vehicles + 1) / vehicles))


def mainline_logit(
    severity: Severity,
    speed_mph: FloatArray | float,
    vehicles_behind: FloatArray,
    tons_per_vehicle: FloatArray | float,
    loaded_unit: FloatArray | float,
    empty_unit: FloatArray | float = 0.0,
) -> FloatArray:
    """Log-odds that a derailment stops at each further vehicle (Kang 2022, eq. 14).

    `vehicles_behind` counts the first vehicle derailed.
    """
    return (
        severity.intercept
        + severity.speed_mph * speed_mph
        + severity.vehicles_behind * vehicles_behind
        + severity.tons_per_vehicle * tons_per_vehicle
        + severity.empty_unit * empty_unit
        + severity.loaded_unit * loaded_unit
    )


def broken_rail_logit(speed_mph: float, vehicles_behind: FloatArray, loaded: FloatArray | float) -> FloatArray:
    """The same log-odds after a broken rail (Liu 2014, Table A1)."""
    return 1.2153 - 1.2064 * np.log(speed_mph) + 0.0039 * np.log(vehicles_behind) - 0.3124 * loaded


def truncated_geometric(count: FloatArray, logit: FloatArray, vehicles_behind: FloatArray) -> FloatArray:
    """Chance that exactly `count` vehicles derail (Liu 2014, eq. A1)."""
    log_goes_on = -np.logaddexp(0, logit)
    chance = expit(logit) * np.exp((count - 1) * log_goes_on) / -np.expm1(vehicles_behind * log_goes_on)
    return np.where(count <= vehicles_behind, chance, 0.0)


def run_table(first: FloatArray, logit: FloatArray) -> FloatArray:
    """The run table, from the chance and the logit of each starting position."""
    counts = np.arange(1.0, len(first) + 1)
    return first[:, None] * truncated_geometric(counts[None, :], logit[:, None], counts[::-1, None])


def mainline_runs(train: Formation, speed_mph: float, cause: Cause = "all") -> Runs:
    """What derails in a main-line derailment of this cause."""
    parameters, vehicles = train.parameters, len(train)
    behind = np.arange(float(vehicles), 0, -1)
    any_cause = parameters.unit_point if train.unit else parameters.manifest_point
    first = first_derailed(vehicles, CAUSE_POINTS.get(cause, any_cause))
    if cause != "broken-rail":
        tons = train.gross_tons / vehicles
        return Runs(run_table(first, mainline_logit(parameters.severity, speed_mph, behind, tons, float(train.unit))))

    empty, shuffled = train.is_kind(EMPTY), np.isin(np.arange(vehicles), train.shuffled)
    table = run_table(first, broken_rail_logit(speed_mph, behind, np.where(empty & ~shuffled, 0.0, 1.0)))
    if not (empty & shuffled).any():
        return Runs(table)
    if_empty = run_table(first, broken_rail_logit(speed_mph, behind, 0.0))
    return Runs(table, empty[shuffled].mean() * shuffled[:, None] * (if_empty - table))


def derailment_profile(table: FloatArray) -> FloatArray:
    """Chance that each position derails (Kang 2022, eq. 21)."""
    reaches = np.cumsum(table[:, ::-1], axis=1)[:, ::-1]
    position = np.add.outer(np.arange(len(table)), np.arange(len(table)))
    return np.bincount(position.ravel(), reaches.ravel())[: len(table)].astype(float)
