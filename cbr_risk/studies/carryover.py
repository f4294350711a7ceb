"""Carrying what a scenario says by mile over to another route, wherever the two share track."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cbr_risk.geo.segments import cut
from cbr_risk.scenario import Scenario
from cbr_risk.studies.inputs import track_of
from cbr_risk.studies.pathfinding import Journey

_SAME_MILE = 1e-6


def _pieces(journey: Journey) -> pd.DataFrame:
    """Each piece of the journey, on which route mile = `origin` + `heading` x measure."""
    piece, enter, leave = cut(journey.network, journey.spans)
    heading, miles = np.sign(leave - enter), np.abs(leave - enter)
    low, high = np.minimum(enter, leave), np.maximum(enter, leave)
    origin = np.cumsum(miles) - miles - heading * enter
    return pd.DataFrame({"piece": piece, "low": low, "high": high, "heading": heading, "origin": origin})


def _shared_runs(old: Journey, new: Journey) -> pd.DataFrame:
    """Unbroken shared stretches: old miles `first` to `last`, on which new mile = `shift` + `sign` x old mile."""
    both = _pieces(new).merge(_pieces(old).drop_duplicates("piece"), on="piece", suffixes=("_new", ""))
    low, high = np.maximum(both["low"], both["low_new"]), np.minimum(both["high"], both["high_new"])
    ends, sign = [both["origin"] + both["heading"] * end for end in (low, high)], both["heading"] * both["heading_new"]
    runs = pd.DataFrame({"first": np.minimum(*ends), "last": np.maximum(*ends), "sign": sign})
    runs = runs.assign(shift=both["origin_new"] - sign * both["origin"])[high > low]
    gap = np.where(runs["sign"] > 0, runs["first"] - runs["last"].shift(), runs["first"].shift() - runs["last"])
    continues = (np.abs(gap) < _SAME_MILE) & (runs["shift"].diff().abs() < _SAME_MILE) & (runs["sign"].diff() == 0)
    return runs.groupby((~continues).cumsum()).agg({"first": "min", "last": "max", "sign": "first", "shift": "first"})


def carried_over(scenario: Scenario, old: Journey, new: Journey) -> dict[str, Any]:
    """Changes that move the track table and the mitigation's miles from the `old` route to the `new`."""
    track, plan = track_of(scenario)[0], scenario.mitigation
    if old.spans == new.spans or not (track or (plan and plan.miles)):
        return {}
    runs = list(_shared_runs(old, new).itertuples(index=False)) if old.network is new.network else []

    def moved(start: float, end: float) -> list[list[float]]:
        overlaps = [(max(start, first), min(end, last), sign, shift) for first, last, sign, shift in runs]
        kept = [(a, b, sign, shift) for a, b, sign, shift in overlaps if b - a > 10 * _SAME_MILE]
        return [sorted(abs(round(shift + sign * mile, 7)) for mile in (a, b)) for a, b, sign, shift in kept]

    rows = [
        row.model_dump() | {"from_mile": a, "to_mile": b} for row in track for a, b in moved(row.from_mile, row.to_mile)
    ]
    rows.sort(key=lambda row: row["from_mile"])
    for ahead, row in pairwise(rows):  # rounding must not make neighbours overlap
        row["from_mile"] = max(row["from_mile"], ahead["to_mile"])
    changes: dict[str, Any] = {"route.track": rows or None}
    if plan and plan.miles:
        miles = [pair for start, end in plan.miles for pair in moved(start, end)]
        changes["mitigation.miles"] = miles or [[0, 0]]
    return changes
