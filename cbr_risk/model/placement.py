"""Where the tank cars stand in the train (Liu 2014, section 4.3), within the buffer rule of 49 CFR 174.85."""

from dataclasses import replace
from functools import lru_cache
from typing import Literal

import numpy as np

from cbr_risk.arrays import FloatArray, IntArray
from cbr_risk.model.cars import LOCOMOTIVE
from cbr_risk.model.severity import Cause, derailment_profile, mainline_runs
from cbr_risk.model.train import Formation

Placement = Literal["as-entered", "random", "random-block", "safest", "safest-block", "worst", "worst-block"]


def places_from_engine(train: Formation) -> FloatArray:
    """For each position, how many places it stands from the nearest locomotive: 1 is next to it."""
    engines = np.flatnonzero(train.is_kind(LOCOMOTIVE))
    return np.abs(np.arange(len(train))[:, None] - engines).astype(float).min(axis=1, initial=np.inf)


def allowed_positions(train: Formation) -> IntArray:
    """No nearer than sixth from an engine if there is room, else than second, else anywhere."""
    away = places_from_engine(train)
    return next(np.flatnonzero(away >= gap) for gap in (6, 2, 1) if (away >= gap).sum() >= train.tank_cars)


def moved(train: Formation, positions: IntArray) -> Formation:
    """The train with its tank cars, in their order, at `positions`. Engines stay; other cars keep their order."""
    tanks = dict(zip(positions.tolist(), (v for v in train.vehicles if v.cpr_at_26_mph), strict=True))
    others = (v for v in train.vehicles if not v.cpr_at_26_mph and v.kind != LOCOMOTIVE)
    vehicles = (v if v.kind == LOCOMOTIVE else tanks.get(i) or next(others) for i, v in enumerate(train.vehicles))
    return replace(train, vehicles=tuple(vehicles))


def _blocks(train: Formation) -> list[IntArray]:
    """Every unbroken block of allowed positions; if there is none, the blocks that a mid-train engine parts."""
    windows = list(np.lib.stride_tricks.sliding_window_view(allowed_positions(train), train.tank_cars))
    return [window for window in windows if window[-1] - window[0] == len(window) - 1] or windows


def _extreme(train: Formation, speed_mph: float, cause: Cause, sign: int, free: bool) -> Formation:
    """The formation with the fewest (`sign` 1) or most (-1) cars expected to release."""

    def profile(candidate: Formation) -> FloatArray:
        return sign * derailment_profile(mainline_runs(candidate, speed_mph, cause).table)

    entered = profile(train)
    weakest_first = np.argsort(np.argsort(-train.cpr_at_26_mph[train.is_tank], kind="stable"))

    def filled(positions: IntArray) -> Formation:
        best_first = positions[np.argsort(entered[positions], kind="stable")]
        return moved(train, best_first[weakest_first])

    def expected(candidate: Formation) -> float:
        # Only after a broken rail does the order of the cars change the profile: an empty car starts a shorter run.
        chances = profile(candidate) if cause == "broken-rail" else entered
        return float(chances @ candidate.release_probabilities(speed_mph))

    candidates = [filled(block) for block in _blocks(train)]
    if free:
        candidates.append(filled(allowed_positions(train)))
    return min(candidates, key=expected)


@lru_cache(maxsize=64)
def arrange(train: Formation, placement: Placement, speed_mph: float, cause: Cause = "all") -> tuple[Formation, ...]:
    """The equally likely formations that a placement rule gives."""
    if placement == "as-entered":
        return (train,)
    if placement == "random":
        allowed = allowed_positions(train)
        return (replace(moved(train, allowed[: train.tank_cars]), shuffled=tuple(allowed.tolist())),)
    if placement == "random-block":
        return tuple(moved(train, block) for block in _blocks(train))
    sign = 1 if placement in ("safest", "safest-block") else -1
    return (_extreme(train, speed_mph, cause, sign, free=placement in ("safest", "worst")),)
