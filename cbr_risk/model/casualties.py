"""Casualties from a flammable liquid release (Kang 2022, eq. 34).

Kang's own curves came from restricted software. Without a user's table, a pool fire stands in for them: this
project's screening substitute.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from types import MappingProxyType

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr

from cbr_risk.arrays import FloatArray

#: Assumed, not measured: every spill spreads to this depth and burns, and people take this long to find shelter.
POOL_DEPTH_M = 0.05
EXPOSURE_SECONDS = 30.0
_M3_PER_GALLON = 0.003785411784
_M2_PER_SQUARE_MILE = 1609.344**2

#: Kang 2022, Table 5.
LAND_SHARES = MappingProxyType({"urban": 0.01, "suburban": 0.04, "rural": 0.95})
WIND_SHARES = MappingProxyType({"low": 0.50, "medium": 0.49, "high": 0.01})


def heat_flux_kw_m2(diameters_from_centre: float) -> float:
    """Radiation at ground level from a pool fire (Shokri and Beyler 1989)."""
    return 15.4 * diameters_from_centre**-1.59


def death_probability(flux_kw_m2: float, seconds: float) -> float:
    """Eisenberg's thermal probit, whose dose is in (W/m2)^(4/3) s."""
    return float(ndtr(-38.48 + 2.56 * np.log(seconds * (1000 * flux_kw_m2) ** (4 / 3)) - 5))


@cache
def _lethal_pool_areas() -> float:
    """The ground on which all would die, in pool areas: the pool, and the rings around it weighted by the probit."""
    return 1 + quad(lambda x: 8 * x * death_probability(heat_flux_kw_m2(x), EXPOSURE_SECONDS), 0.5, 15)[0]


def pool_fire_deaths(gallons: float, persons_per_square_mile: FloatArray) -> FloatArray:
    """Expected deaths. Flux depends only on distance in pool diameters, so deaths are proportional to gallons."""
    pool_m2 = gallons * _M3_PER_GALLON / POOL_DEPTH_M
    return pool_m2 * _lethal_pool_areas() / _M2_PER_SQUARE_MILE * persons_per_square_mile


@dataclass(frozen=True)
class CasualtyCurve:
    """Casualties at [gallons, minutes] for one land class and wind, and the share of releases that it stands for."""

    share: float
    gallons: FloatArray
    minutes: FloatArray
    casualties: FloatArray


def table_casualties(
    curves: Iterable[CasualtyCurve], gallons: FloatArray, chances: FloatArray, minutes: float
) -> float:
    """Expected casualties, linear between a table's points, from none at zero gallons and on past its largest spill."""
    total = 0.0
    for curve in curves:
        x = np.concatenate([[0.0], curve.gallons])
        y = np.array([0.0, *(np.interp(minutes, curve.minutes, row) for row in curve.casualties)])
        last_slope = max(0.0, (y[-1] - y[-2]) / (x[-1] - x[-2]))
        total += curve.share * chances @ (np.interp(gallons, x, y) + last_slope * np.maximum(gallons - x[-1], 0))
    return float(total)
