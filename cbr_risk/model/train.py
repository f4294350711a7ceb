"""A train as the event chain sees it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cbr_risk.arrays import BoolArray, FloatArray
from cbr_risk.model.cars import REFERENCE_SPEED_MPH
from cbr_risk.model.parameters import PUBLISHED, Parameters

MAX_VEHICLES = 300


class Vehicle(NamedTuple):
    kind: str
    gross_tons: float
    #: Zero for all but tank cars.
    cpr_at_26_mph: float = 0.0
    capacity_gallons: float = 0.0


def release_probability(cpr_at_26_mph: FloatArray, speed_mph: FloatArray | float, exponent: float = 1.0) -> FloatArray:
    """Chance that a derailed tank car loses more than 100 gallons.

    Scales the design's figure at 26 mph with speed, linearly unless recalibrated (Liu 2016, Table 2).
    """
    return np.minimum(1.0, cpr_at_26_mph * (speed_mph / REFERENCE_SPEED_MPH) ** exponent)


@dataclass(frozen=True)
class Formation:
    """Vehicles from front to back, and the assumptions that decide what a derailment does to them."""

    vehicles: tuple[Vehicle, ...]
    unit: bool
    parameters: Parameters = PUBLISHED
    #: Correlation between the releases of two cars in one derailment.
    correlation: float = 0.0
    #: Positions whose cars, all the tank cars among them, stand in random order.
    shuffled: tuple[int, ...] = ()
    #: Each tank car weaker than `upgrade_cpr` has been replaced by that design with chance `upgrade_share`.
    upgrade_cpr: float = 0.0
    upgrade_share: float = 0.0
    #: Multiplies every design's release probability, for sensitivity studies.
    release_factor: float = 1.0

    def __len__(self) -> int:
        return len(self.vehicles)

    @cached_property
    def cpr_at_26_mph(self) -> FloatArray:
        return np.array([vehicle.cpr_at_26_mph for vehicle in self.vehicles])

    @property
    def is_tank(self) -> BoolArray:
        return self.cpr_at_26_mph > 0

    @property
    def tank_cars(self) -> int:
        return int(self.is_tank.sum())

    @property
    def gross_tons(self) -> float:
        return sum(vehicle.gross_tons for vehicle in self.vehicles)

    def is_kind(self, kind: str) -> BoolArray:
        return np.array([vehicle.kind == kind for vehicle in self.vehicles])

    def release_probabilities(self, speed_mph: float) -> FloatArray:
        """Each vehicle's chance of releasing if it derails."""
        kept, upgraded = (
            release_probability(cpr * self.release_factor, speed_mph, self.parameters.release_speed_exponent)
            for cpr in (self.cpr_at_26_mph, np.minimum(self.cpr_at_26_mph, self.upgrade_cpr))
        )
        return kept + self.upgrade_share * (upgraded - kept)
