"""The exact event chain: from the vehicles derailed to the tank cars releasing.

Every result is a sum over (first vehicle, number derailed), so neighbours derail together as they do on the track.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cbr_risk.arrays import BoolArray, FloatArray, IntArray
from cbr_risk.model import releases
from cbr_risk.model.quantity import MEAN_SHARE_LOST
from cbr_risk.model.severity import Cause, Runs, derailment_profile, mainline_runs
from cbr_risk.model.train import Formation


@dataclass(frozen=True)
class Outcome:
    """One derailment. The three distributions give the chance of 0, 1, 2 ... of their kind."""

    profile: FloatArray
    vehicles_derailed: FloatArray
    tank_cars_derailed: FloatArray
    cars_releasing: FloatArray
    mean_gallons: float

    @property
    def release_chance(self) -> float:
        return float(self.cars_releasing[1:].sum())

    @property
    def mean_releasing(self) -> float:
        return mean_of(self.cars_releasing)

    @property
    def capacity_gallons(self) -> float:
        """Mean capacity of the cars that release."""
        return self.mean_gallons / MEAN_SHARE_LOST / self.mean_releasing if self.mean_gallons else 0.0


def mean_of(distribution: FloatArray) -> float:
    return float(distribution @ np.arange(len(distribution)))


def average(outcomes: Sequence[Outcome]) -> Outcome:
    """The outcome when each of these is equally likely."""
    parts = zip(*(vars(outcome).values() for outcome in outcomes), strict=True)
    return outcomes[0] if len(outcomes) == 1 else Outcome(*(np.mean(values, axis=0) for values in parts))


def _spans(marked: BoolArray) -> tuple[IntArray, IntArray]:
    """For each run, the marked vehicles ahead of it and the marked vehicles in it."""
    vehicles = len(marked)
    ahead = np.concatenate([[0], np.cumsum(marked)])
    through = np.lib.stride_tricks.sliding_window_view(np.append(ahead[1:], np.full(vehicles - 1, ahead[-1])), vehicles)
    return ahead[:-1, None], through - ahead[:-1, None]


def _count_in_runs(table: FloatArray, marked: BoolArray) -> FloatArray:
    return np.bincount(_spans(marked)[1].ravel(), table.ravel(), marked.sum() + 1).astype(float)


def _mixed_designs(table: FloatArray, is_tank: BoolArray, weights: FloatArray, chances: FloatArray) -> FloatArray:
    """Cars releasing when order matters. All runs of n tank cars grow into the runs of n + 1 in one step."""
    tanks = chances.shape[1]
    ahead, inside = _spans(is_tank)
    by_span = np.bincount((ahead * (tanks + 1) + inside).ravel(), table.ravel(), (tanks + 1) ** 2)
    by_span = by_span.reshape(tanks + 1, tanks + 1)
    result = np.zeros(tanks + 1)
    result[0] = by_span[:, 0].sum()
    for weight, chance in zip(weights, chances, strict=True):
        counts, by_size = np.zeros((tanks + 1, tanks)), weight * by_span.T  # counts at [releasing, first tank car]
        counts[0] = 1
        for size in range(1, tanks + 1):
            runs = counts[: size + 1, : tanks + 1 - size]
            moved = runs[:-1] * chance[size - 1 :]
            runs[:-1] -= moved
            runs[1:] += moved
            result[: size + 1] += runs @ by_size[size, : tanks + 1 - size]
    return result


def _exchangeable(runs: Runs, slots: BoolArray, counts: FloatArray) -> FloatArray:
    """A count over the derailed `slots`, when it has distribution `counts` over all of them and order is random."""
    size = int(slots.sum())
    result = _count_in_runs(runs.table, slots) @ releases.subsamples(counts, size)
    if runs.empty_first is not None:  # an empty car takes the first slot, so the tank cars share the others
        result += _count_in_runs(runs.empty_first, slots)[1:] @ releases.subsamples(counts, size - 1)
    return np.maximum(result, 0.0)


def outcome_of(train: Formation, runs: Runs, release_chances: FloatArray) -> Outcome:
    """The outcome, given what derails and each vehicle's chance of releasing if it does."""
    is_tank, own = train.is_tank, release_chances[train.is_tank]
    weights, chances = releases.severity_states(own, train.correlation)
    profile = derailment_profile(runs.total)
    if train.shuffled:
        slots, share = np.isin(np.arange(len(train)), train.shuffled), release_chances
        derailed = _exchangeable(runs, slots, np.eye(len(own) + 1)[-1])
    else:
        derailed, share = _count_in_runs(runs.table, is_tank), profile * release_chances
    if np.ptp(own) == 0:
        releasing = weights @ [derailed @ releases.binomials(len(own), chance) for chance in chances[:, 0]]
    elif train.shuffled:
        releasing = _exchangeable(runs, slots, weights @ releases.poisson_binomial(chances))
    else:
        releasing = _mixed_designs(runs.table, is_tank, weights, chances)
    capacity = share @ [vehicle.capacity_gallons for vehicle in train.vehicles] / share.sum() if share.any() else 0.0
    vehicles = np.concatenate([[0.0], runs.total.sum(axis=0)])
    return Outcome(profile, vehicles, derailed, releasing, float(mean_of(releasing) * capacity * MEAN_SHARE_LOST))


def mainline_outcome(trains: Sequence[Formation], speed_mph: float, cause: Cause = "all") -> Outcome:
    """A main-line derailment of a train that has each of these formations with equal chance."""
    return average(
        [outcome_of(t, mainline_runs(t, speed_mph, cause), t.release_probabilities(speed_mph)) for t in trains]
    )


def release_chance(trains: Sequence[Formation], speed_mph: float) -> float:
    """`mainline_outcome(...).release_chance`, without the rest of the distribution where that is quicker."""
    if trains[0].shuffled:
        return mainline_outcome(trains, speed_mph).release_chance
    table = mainline_runs(trains[0], speed_mph).table  # for all causes, the order of the cars plays no part
    start, extra = np.nonzero(table)
    chance_of_run, total = table[start, extra], 0.0
    for train in trains:
        weights, chances = releases.severity_states(
            train.release_probabilities(speed_mph)[train.is_tank], train.correlation
        )
        log_holds = np.zeros((len(weights), len(train) + 1))
        log_holds[:, 1:][:, train.is_tank] = np.log1p(-np.minimum(chances, 1 - 1e-16))
        for weight, so_far in zip(weights, np.cumsum(log_holds, axis=1), strict=True):
            total -= weight * (chance_of_run @ np.expm1(so_far[start + extra + 1] - so_far[start]))
    return float(total / len(trains))


def independent_positions(trains: Sequence[Formation], speed_mph: float, cause: Cause = "all") -> FloatArray:
    """Cars releasing if positions derailed independently (Kang 2022, eq. 22-24). For comparison only."""
    results = []
    for train in trains:
        runs, chances = mainline_runs(train, speed_mph, cause), train.release_probabilities(speed_mph)
        if train.shuffled:
            chances[list(train.shuffled)] = chances[list(train.shuffled)].mean()
        results.append(releases.poisson_binomial(derailment_profile(runs.total) * chances)[: train.tank_cars + 1])
    return np.mean(results, axis=0)
