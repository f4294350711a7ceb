"""Gallons released."""

import numpy as np

from cbr_risk.arrays import FloatArray

#: Kang 2022, Table 4: the share of its load that a releasing non-pressure car loses, in steps of 2.5%, and its chance.
_STEP = 0.025
_LOSSES = ((1, 0.336), (5, 0.095), (14, 0.133), (26, 0.123), (36, 0.313))
MEAN_SHARE_LOST = _STEP * sum(steps * chance for steps, chance in _LOSSES)


def gallons_released(cars_releasing: FloatArray, capacity_gallons: float) -> tuple[FloatArray, FloatArray]:
    """Amounts in gallons and the chance of each, with no upper cut-off (Kang 2022, section 3.5)."""
    one_car = np.zeros(_LOSSES[-1][0] + 1)
    for steps, chance in _LOSSES:
        one_car[steps] = chance
    total = cars_releasing[-1:].copy()
    for chance in cars_releasing[-2::-1]:  # Horner's rule on the generating function
        total = np.convolve(total, one_car).astype(float)
        total[0] += chance
    return np.arange(len(total)) * _STEP * capacity_gallons, total


def spill_quantile(gallons: FloatArray, chances: FloatArray, level: float) -> float:
    """The amount that a share `level` of releases do not exceed."""
    cumulative = np.cumsum(chances[1:])
    return float(gallons[1:][np.searchsorted(cumulative, level * cumulative[-1])])
