"""Route results from scored segments: hotspots, the risk curve and chances over time."""

import numpy as np

from cbr_risk.arrays import BoolArray, FloatArray, IntArray


def rank_hotspots(risk: FloatArray, miles: FloatArray, share: float) -> tuple[IntArray, BoolArray]:
    """Each segment's rank by risk per mile, and whether it is among the fewest that reach `share` of the risk."""
    per_mile = risk / miles
    # Rounding lets equal segments tie in route order, whatever the last bits of their lengths.
    order = np.argsort(-np.round(per_mile / (per_mile.max() or 1), 12), kind="stable")
    rank = np.empty(len(risk), dtype=np.int64)
    rank[order] = np.arange(1, len(risk) + 1)
    reached = np.cumsum(risk[order])
    needed = np.searchsorted(reached, share * reached[-1] * (1 - 1e-12)) + 1
    return rank, (rank <= needed) & (risk > 0)


def frequency_at_least(persons: FloatArray, per_year: FloatArray, thresholds: FloatArray) -> FloatArray:
    """Yearly frequency of a release that affects each threshold's number of persons, or more."""
    order = np.argsort(persons)
    from_top = np.append(np.cumsum(per_year[order][::-1])[::-1], 0.0)
    return from_top[np.searchsorted(persons[order], thresholds)]


def chance_within(per_year: FloatArray | float, years: float) -> FloatArray:
    """Chance of at least one event in `years`, for events that arrive at random."""
    return np.abs(np.expm1(-np.asarray(per_year) * years))
