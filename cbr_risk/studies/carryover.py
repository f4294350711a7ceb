"""Carrying what a scenario says by mile over to another route, wherever the two share track."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from cbr_risk.geo.segments import cut
from cbr_risk.scenario import Scenario
from cbr_risk.sections import TrackRow
from cbr_risk.studies.pathfinding import Journey

_SAME_MILE = 1e-6


def _pieces(journey: Journey) -> pd.DataFrame:
    """Each piece of the journey, on which route mile = `origin` + `heading` x miles along the arc."""
    network = journey.network
    piece, enter, leave = cut(network, journey.spans)
    arc, heading, miles = network.piece_arc[piece], np.sign(leave - enter), np.abs(leave - enter)
    enter, leave = enter - network.base[arc], leave - network.base[arc]
    return pd.DataFrame(
        {
            "arc": network.arcs.index[arc],  # which an arc keeps when its network is limited to some railroads
            "piece": piece - network.piece_starts[arc],
            "low": np.minimum(enter, leave),
            "high": np.maximum(enter, leave),
            "heading": heading,
            "origin": np.cumsum(miles) - miles - heading * enter,
        }
    )


def _mover(old: Journey, new: Journey) -> Callable[[float, float], list[tuple[float, float]]]:
    """A function from a range of the old route's miles to the ranges of the new route's that are the same track."""
    both = _pieces(new).merge(
        _pieces(old).drop_duplicates(["arc", "piece"]), on=["arc", "piece"], suffixes=("_new", "")
    )
    low, high = np.maximum(both["low"], both["low_new"]), np.minimum(both["high"], both["high_new"])
    ends, sign = [both["origin"] + both["heading"] * end for end in (low, high)], both["heading"] * both["heading_new"]
    # On each unbroken shared run, from old mile `first` to `last`, new mile = `shift` + `sign` x old mile.
    runs = pd.DataFrame({"first": np.minimum(*ends), "last": np.maximum(*ends), "sign": sign})
    runs = runs.assign(shift=both["origin_new"] - sign * both["origin"])[high > low]
    gap = np.where(runs["sign"] > 0, runs["first"] - runs["last"].shift(), runs["first"].shift() - runs["last"])
    continues = (np.abs(gap) < _SAME_MILE) & (runs["shift"].diff().abs() < _SAME_MILE) & (runs["sign"].diff() == 0)
    how = {"first": "min", "last": "max", "sign": "first", "shift": "first"}
    shared = runs.groupby((~continues).cumsum()).agg(how).to_numpy().tolist()

    def moved(start: float, end: float) -> list[tuple[float, float]]:
        found = []
        for first, last, direction, shift in shared:
            if min(end, last) - max(start, first) > 10 * _SAME_MILE:
                a, b = (abs(round(shift + direction * mile, 7)) for mile in (max(start, first), min(end, last)))
                found.append((min(a, b), max(a, b)))
        return found

    return moved


@lru_cache(maxsize=16)
def carried_track(track: tuple[TrackRow, ...], old: Journey, new: Journey) -> tuple[TrackRow, ...]:
    """A table whose miles count along the `old` route, as it applies to the `new`."""
    if old.network is new.network and old.spans == new.spans:
        return track
    moved, rows, reached = _mover(old, new), [], 0.0
    for (start, end), at in sorted(
        (pair, at) for at, row in enumerate(track) for pair in moved(row.from_mile, row.to_mile)
    ):
        rows.append(
            track[at].model_copy(update={"from_mile": max(start, reached), "to_mile": end})
        )  # no overlap by rounding
        reached = end
    return tuple(rows)


def carried_measures(scenario: Scenario, old: Journey, new: Journey) -> dict[str, Any]:
    """The change that moves the mitigation's chosen miles from the `old` route to the `new`."""
    if not (scenario.mitigation and scenario.mitigation.miles) or old.spans == new.spans:
        return {}
    moved = _mover(old, new)
    return {"mitigation.miles": [pair for ends in scenario.mitigation.miles for pair in moved(*ends)] or [(0, 0)]}
