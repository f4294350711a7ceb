"""What given measures would do to a route's risk, alone and together (Liu 2013)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cbr_risk import wording
from cbr_risk.arrays import FloatArray
from cbr_risk.scenario import Scenario
from cbr_risk.sections import Mitigation
from cbr_risk.studies.inputs import formation_of
from cbr_risk.studies.route_risk import RouteRisk, analyze, assemble
from cbr_risk.studies.scoring import Measures, Scores, score

ASSOCIATION = (
    "Track upgrades use the rate model, which shows association, not proven cause. Trains are assumed not to speed up."
)


@dataclass(frozen=True, eq=False)
class MitigationResult:
    before: RouteRisk
    after: RouteRisk
    #: The share of risk that each measure would remove on its own.
    effects: dict[str, float]
    treated_miles: float
    added_minutes_per_train: float
    warnings: tuple[str, ...]

    @property
    def baseline(self) -> float:
        return self.before.persons_affected_per_year

    @property
    def mitigated(self) -> float:
        return self.after.persons_affected_per_year

    @property
    def reduction(self) -> float:
        return 1 - self.mitigated / self.baseline if self.baseline else 0.0

    @property
    def finding(self) -> str:
        if not self.effects:
            return "No measure applies, so the risk is unchanged."
        return (
            f"These measures cut risk by {wording.percent(self.reduction, 3)}, from {wording.number(self.baseline)} to "
            f"{wording.number(self.mitigated)} persons affected a year."
        )

    def to_dict(self) -> dict[str, Any]:
        """What `cbr-risk mitigate --json` prints."""
        names = ("baseline", "mitigated", "reduction", "effects", "treated_miles", "added_minutes_per_train")
        return {name: getattr(self, name) for name in names} | {"warnings": list(self.warnings)}


def upgrade_cpr(scenario: Scenario, name: str) -> tuple[float | None, list[str]]:
    """The release probability of the design to upgrade to, or None if no car would gain, with what to tell the user."""
    design, train = scenario.train.catalogue[scenario.train.kind_named(name, tank_car=True)], formation_of(scenario)
    own = train.cpr_at_26_mph[train.is_tank]
    if (own <= design.cpr_at_26_mph).all():
        return None, [
            f"{design.name} is no upgrade: it is no stronger than the train's cars (release probability "
            f"{design.cpr_at_26_mph:.3g} against {own.max():.3g} at 26 mph), so the fleet is left as it is."
        ]
    stronger = int((own < design.cpr_at_26_mph).sum())
    return design.cpr_at_26_mph, [
        f"{stronger} cars are already stronger than {design.name} and are kept."
    ] if stronger else []


def share_within(segments: pd.DataFrame, ranges: Iterable[tuple[float, float]]) -> FloatArray:
    """The share of each segment that lies in any of these mile ranges."""
    start, end = segments["from_mile"].to_numpy(), segments["to_mile"].to_numpy()
    inside, reached = np.zeros(len(segments)), 0.0
    for low, high in sorted(ranges):
        inside += np.clip(np.minimum(end, high) - np.maximum(start, max(low, reached)), 0, None)
        reached = max(reached, high)
    return inside / (end - start)


def running_hours(miles: FloatArray, scores: Scores) -> FloatArray:
    return miles / scores.speed_mph


def mitigate(scenario: Scenario) -> MitigationResult:
    """Apply the scenario's `[mitigation]`. The chain is recomputed, so slower trains also derail fewer cars."""
    before, plan = analyze(scenario), scenario.mitigation or Mitigation()
    track, miles = before.corridor.segments, before.segments["miles"].to_numpy()
    treated = {
        "route": np.ones(len(track)),
        "hotspots": before.segments["hotspot"].to_numpy(dtype=float),
        "miles": share_within(track, plan.miles),
    }[plan.scope]
    slowing = track["speed_reduction"].fillna(plan.speed_reduction).to_numpy()
    cpr, notes = upgrade_cpr(scenario, plan.upgrade_to) if plan.upgrade_to and plan.upgrade_share else (None, [])
    offered: dict[str, tuple[object, dict[str, Any]]] = {
        "Broken-rail prevention": (
            plan.broken_rail_prevention,
            {"broken_rail_prevention": plan.broken_rail_prevention},
        ),
        "Fleet upgrade": (cpr, {"upgrade_cpr": cpr, "upgrade_share": plan.upgrade_share}),
        "Speed reduction": (slowing.any(), {"speed_reduction": slowing}),
        "Track class upgrade": (plan.track_class, {"track_class": plan.track_class}),
        "Signals": (plan.add_signals, {"add_signals": True}),
    }
    chosen = {name: settings for name, (wanted, settings) in offered.items() if wanted}

    def applied(settings: dict[str, Any]) -> tuple[Scores, float]:
        """Scores with the measures on the treated miles, and the hours added. Upgraded cars run the whole route."""
        measures = Measures(**settings)
        on = score(track, scenario, measures)
        off = score(track, scenario, Measures(upgrade_cpr=measures.upgrade_cpr, upgrade_share=measures.upgrade_share))
        hours = treated @ (running_hours(miles, on) - running_hours(miles, off))
        return Scores(*(treated * a + (1 - treated) * b for a, b in zip(on, off, strict=True))), float(hours)

    def reduction(settings: dict[str, Any]) -> float:
        risk = applied(settings)[0].releases_per_year @ track["persons_exposed"].to_numpy()
        return float(1 - risk / before.persons_affected_per_year) if before.persons_affected_per_year else 0.0

    scores, hours = applied({key: value for settings in chosen.values() for key, value in settings.items()})
    if plan.track_class or plan.add_signals:
        notes.append(ASSOCIATION)
    if not chosen and not notes:
        notes.append("No measure is set. Add a [mitigation] section, such as broken_rail_prevention = 0.5.")
    if not treated.any():
        notes.append("The chosen miles are not on the route, so only a fleet upgrade has any effect.")
    after = replace(assemble(scenario, before.corridor, scores), warnings=before.warnings)
    effects = {name: reduction(settings) for name, settings in chosen.items()}
    return MitigationResult(before, after, effects, float(treated @ miles), 60 * hours, (*before.warnings, *notes))
