"""Casualties from one derailment: by the user's table, or by the pool-fire default."""

import math

import numpy as np

from cbr_risk.arrays import FloatArray
from cbr_risk.model import casualties
from cbr_risk.model.chain import Outcome
from cbr_risk.model.quantity import gallons_released
from cbr_risk.readers.casualties import read_casualties
from cbr_risk.scenario import Scenario
from cbr_risk.sections import Service


class Harm:
    def __init__(self, scenario: Scenario, service: Service) -> None:
        self._table, self._minutes = service.casualty_table, service.response_minutes
        self._zone_square_miles = math.pi * scenario.radius_miles**2
        self._curves = read_casualties(scenario.path_of(self._table))[0] if self._table else ()
        times = sorted({minutes for curve in self._curves for minutes in curve.minutes.tolist()})
        #: The response times in the table, if it has more than one.
        self.times: list[float] = times if times[1:] else []

    def per_derailment(
        self, outcome: Outcome, persons_exposed: FloatArray, minutes: float | None = None
    ) -> FloatArray | float:
        if not self._curves:
            return casualties.pool_fire_deaths(outcome.mean_gallons, persons_exposed / self._zone_square_miles)
        gallons, chances = gallons_released(outcome.cars_releasing, outcome.capacity_gallons)
        return casualties.table_casualties(
            self._curves, gallons, chances, self._minutes if minutes is None else minutes
        )

    @property
    def assumption(self) -> str:
        if not self._curves:
            return (
                "Casualties are deaths by this project's screening substitute for Kang's restricted curves: a pool "
                "fire (Shokri and Beyler) and Eisenberg's probit at the local population density. It assumes that "
                f"every spill burns {casualties.POOL_DEPTH_M * 100:g} cm deep and that people are outdoors for "
                f"{casualties.EXPOSURE_SECONDS:g} seconds. Use it to rank options, not to forecast."
            )
        when = f" at {np.clip(self._minutes, self.times[0], self.times[-1]):g} minutes" if self.times else ""
        return (
            f"Casualties are from {self._table}{when}, mixed by Kang's land and wind shares rather than by this "
            "route's population."
        )
