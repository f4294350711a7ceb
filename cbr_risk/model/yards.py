"""Derailments in terminals and classification yards (Kang 2022, sections 3.1.2 to 3.3.3)."""

from dataclasses import replace
from types import MappingProxyType
from typing import Literal

import numpy as np

from cbr_risk.arrays import FloatArray
from cbr_risk.model.cars import DEFAULT_TONS, LOADED, REFERENCE_SPEED_MPH
from cbr_risk.model.chain import Outcome, outcome_of
from cbr_risk.model.parameters import Beta
from cbr_risk.model.portion import railcars
from cbr_risk.model.severity import Runs, first_derailed, run_table
from cbr_risk.model.train import Formation, Vehicle

YardType = Literal["unspecified", "flat", "hump"]
Switching = Literal["alone", "en-masse"]

YARD_RELEASE_FACTOR = 0.35
_CARS_AHEAD_EN_MASSE = 19
# Table 3, per million: train arrivals or departures, car arrivals or departures, cars switched.
_YARD_RATES = MappingProxyType(
    {"unspecified": (61.52, 1.04, 6.43), "flat": (118.92, 2.02, 6.38), "hump": (36.53, 0.62, 6.49)}
)
_LOADED_UNIT_RATES = (126.31, 1.22, 0.0)


def arrival_derailments(unit: bool, cars: int, yard: YardType, train_based_share: float) -> float:
    """Derailments per arrival or departure (eq. 6, 7 and 9, with the car rate per million as in Table 3)."""
    per_train, per_car, _ = _LOADED_UNIT_RATES if unit else _YARD_RATES[yard]
    return (per_train * train_based_share + per_car * cars * (1 - train_based_share)) / 1e6


def switching_derailments(cars: int, yard: YardType) -> float:
    """Derailments while `cars` are switched in one yard (eq. 8)."""
    return _YARD_RATES[yard][2] * cars / 1e6


def _in_yard(train: Formation, table: FloatArray) -> Outcome:
    return outcome_of(train, Runs(table), YARD_RELEASE_FACTOR * train.release_probabilities(REFERENCE_SPEED_MPH))


def arrival_outcome(train: Formation) -> Outcome:
    """A derailment while arriving or departing (eq. 15, 16, 25 and 26)."""
    vehicles = len(train)
    if train.unit:
        point, logit = Beta(0.7729, 0.9034), -1.574 - 0.0016 * vehicles
    else:
        point, logit = Beta(0.5350, 0.9121), -1.595 - 0.0029 * vehicles
    return _in_yard(train, run_table(first_derailed(vehicles, point), np.full(vehicles, logit)))


def switching_cut(train: Formation, switching: Switching) -> Formation:
    """The cars switched together: the tank cars alone, or behind up to 19 others."""
    tanks = tuple(vehicle for vehicle in train.vehicles if vehicle.cpr_at_26_mph)
    ahead = min(_CARS_AHEAD_EN_MASSE, railcars(train) - len(tanks)) if switching == "en-masse" else 0
    return replace(train, vehicles=(Vehicle(LOADED, DEFAULT_TONS[LOADED]),) * ahead + tanks, shuffled=())


def switching_outcome(cut: Formation) -> Outcome:
    """A derailment in the cut. Any car is as likely to be first; a run stops at the last car (eq. 20 and 27-29)."""
    counts = np.array(cut.parameters.switching_counts, dtype=float)
    start, extra = np.indices((len(cut), len(counts)))
    table = np.zeros((len(cut), len(cut)))
    np.add.at(table, (start, np.minimum(extra, len(cut) - 1 - start)), counts[extra] / counts.sum() / len(cut))
    return _in_yard(cut, table)
