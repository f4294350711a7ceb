"""The exact event chain, against a plain double loop."""

from dataclasses import replace

import numpy as np
from common import report, seconds

from cbr_risk.arrays import FloatArray
from cbr_risk.model.chain import mainline_outcome
from cbr_risk.model.severity import mainline_runs
from cbr_risk.model.train import Formation, Vehicle


def unit_train(vehicles: int, cprs: tuple[float, ...]) -> Formation:
    tanks = tuple(Vehicle("tank", 143, cprs[car % len(cprs)], 30_000) for car in range(vehicles - 5))
    return Formation((Vehicle("locomotive", 212),) * 3 + (Vehicle("loaded", 143),) * 2 + tanks, unit=True)


def double_loop(train: Formation, speed_mph: float) -> FloatArray:
    runs, chances = mainline_runs(train, speed_mph).table, train.release_probabilities(speed_mph).tolist()
    total = np.zeros(len(train) + 1)
    for first in range(len(train)):
        counts = np.ones(1)
        for extra, chance in enumerate(chances[first:]):
            counts = np.convolve(counts, [1 - chance, chance])
            total[: len(counts)] += runs[first, extra] * counts
    return total


def compare(label: str, cprs: tuple[float, ...]) -> None:
    train, long = unit_train(105, cprs), unit_train(300, cprs)
    assert np.allclose(double_loop(train, 40)[:101], mainline_outcome([train], 40).cars_releasing)
    ours, plain = seconds(lambda: mainline_outcome([train], 40), 51), seconds(lambda: double_loop(train, 40), 11)
    report(
        f"105 vehicles, {label}, against a double loop",
        f"{ours * 1000:.1f} ms against {plain * 1000:.0f} ms, {plain / ours:.0f} × faster",
        "10 × faster",
    )
    report(f"300 vehicles, {label}", f"{seconds(lambda: mainline_outcome([long], 40)) * 1000:.0f} ms", "500 ms")
    correlated = replace(long, correlation=0.33)
    report(
        f"300 vehicles, {label}, with correlation",
        f"{seconds(lambda: mainline_outcome([correlated], 40), 3) * 1000:.0f} ms",
    )


if __name__ == "__main__":
    compare("one design", (0.029,))
    compare("mixed designs", (0.029, 0.196, 0.046))
