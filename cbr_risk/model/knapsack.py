"""The budget problem of Liu 2013, eq. 6-9, as a multiple-choice knapsack: one package of measures per stretch."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from cbr_risk.arrays import FloatArray, IntArray

_RELATIVE_GAP = 1e-4
_TIME_LIMIT_SECONDS = 20.0


class Choice(NamedTuple):
    #: The package chosen for each stretch.
    packages: IntArray
    saving: float
    #: No affordable choice saves more than this.
    bound: float


def _worth_buying(saving: FloatArray, cost: FloatArray, budget: float) -> tuple[IntArray, IntArray]:
    """(stretch, package) pairs that are affordable and save more than every cheaper package for that stretch."""
    order = np.argsort(cost, axis=1, kind="stable")
    ordered = np.take_along_axis(saving, order, axis=1)
    best_cheaper = np.maximum.accumulate(np.column_stack([np.zeros(len(order)), ordered[:, :-1]]), axis=1)
    stretch, place = np.nonzero((ordered > best_cheaper) & (np.take_along_axis(cost, order, axis=1) <= budget))
    return stretch, order[stretch, place]


def best_packages(saving: FloatArray, cost: FloatArray, budget: float, relaxed: bool = False) -> Choice:
    """The most saving within `budget`, from [stretch, package] tables whose package 0 is to do nothing.

    `relaxed` solves the linear relaxation instead, of which only the bound is meaningful.
    """
    packages = np.zeros(len(saving), dtype=np.int64)
    stretch, package = _worth_buying(saving, cost, budget)
    if not len(stretch):
        return Choice(packages, 0.0, 0.0)
    gains, prices = saving[stretch, package], cost[stretch, package]
    scale = 1e4 / gains.max()  # risks are tiny and the solver's tolerances are absolute
    one_each = csr_array((np.ones(len(stretch)), (stretch, np.arange(len(stretch)))))
    limit = budget
    while True:
        result = milp(
            -gains * scale,
            constraints=[LinearConstraint(one_each, ub=1), LinearConstraint(prices[None, :], ub=limit)],
            integrality=np.full(len(gains), not relaxed),
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": _RELATIVE_GAP, "time_limit": _TIME_LIMIT_SECONDS},
        )
        if result.x is None:
            return Choice(packages, 0.0, float(saving.max(axis=1).sum()))
        if relaxed:
            return Choice(packages, 0.0, -result.fun / scale)
        bought = result.x > 0.5
        if prices[bought].sum() <= budget * (1 + 1e-12):
            break
        limit -= 2e-6 * prices.max()  # the solver's integer tolerance let it overspend by cents
    packages[stretch[bought]] = package[bought]
    achieved = float(gains[bought].sum())
    return Choice(packages, achieved, max(achieved, -result.mip_dual_bound / scale))
