"""Two scenarios side by side."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cbr_risk import wording
from cbr_risk.scenario import Scenario
from cbr_risk.studies.route_risk import FIGURES, RouteRisk, analyze, records
from cbr_risk.studies.uncertainty import share_safer


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flattened(inner, f"{key}.{name}" if key else name)
    elif value not in (None, (), ""):
        yield key, value


def _shown(value: Any) -> str:
    if value is None:
        return "not set"
    if isinstance(value, float):
        return f"{value:,.10g}"
    if isinstance(value, dict):
        return " ".join(_shown(part) for part in value.values() if part is not None)
    if isinstance(value, tuple):
        return (
            wording.count(len(value), "row")
            if len(value) > 8 or (value and isinstance(value[0], dict) and "signaled" in value[0])
            else "; ".join(map(_shown, value))
        )
    return str(value)


def changed_inputs(first: Scenario, second: Scenario) -> pd.DataFrame:
    """Every key whose value differs, with both values as text."""
    sides = []
    for scenario in (first, second):
        absent: dict[str, Any] = {
            name: {} for name in ("alternatives", "mitigation", "budget", "service") if not scenario.get(name)
        }
        data = scenario.updated(absent).model_dump(exclude={"checksums"})
        data["train"]["consist"] = tuple(block.model_dump() for block in scenario.train.blocks)
        sides.append(dict(_flattened(data)))
    keys = [key for key in {**sides[0], **sides[1]} if sides[0].get(key) != sides[1].get(key)]
    rows = [(key, _shown(sides[0].get(key)), _shown(sides[1].get(key))) for key in keys]
    rows = [(key, a, b if a != b else f"{b}, edited") for key, a, b in rows]
    return pd.DataFrame(rows, columns=["input", "first", "second"])


@dataclass(frozen=True, eq=False)
class Comparison:
    first: RouteRisk
    second: RouteRisk
    changes: pd.DataFrame
    #: The share of draws, the same for both, in which the second has less risk.
    second_is_safer: float

    @property
    def finding(self) -> str:
        before, after = (wording.number(side.persons_affected_per_year) for side in (self.first, self.second))
        return (
            f"Risk goes from {before} to {after} persons affected a year. Under the same random draws, "
            "the change makes "
            f"it safer in {wording.percent(self.second_is_safer)} of them."
        )

    def to_dict(self) -> dict[str, Any]:
        """What `cbr-risk compare --json` prints."""
        sides = {
            label: {name: getattr(side, name) for name in FIGURES} | {"warnings": list(side.warnings)}
            for label, side in (("first", self.first), ("second", self.second))
        }
        return sides | {"changed_inputs": records(self.changes), "second_is_safer": self.second_is_safer}


def compare(first: Scenario, second: Scenario) -> Comparison:
    """Both scenarios analysed, with the inputs that differ."""
    before, after = analyze(first), analyze(second)
    return Comparison(before, after, changed_inputs(first, second), share_safer(after, before))
