"""Which measures, on which miles, cut the most risk within a yearly budget (Liu 2013, eq. 6-9).

The route is divided into equal stretches of at least the minimum length. Each takes one *package*, any combination
of the four local measures, scored as a whole so that their interactions are exact. The fleet upgrade changes every
package's worth, so each share of it is solved on its own.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cbr_risk import wording
from cbr_risk.arrays import FloatArray, IntArray, rebinned
from cbr_risk.model.knapsack import best_packages
from cbr_risk.scenario import Scenario
from cbr_risk.sections import Budget
from cbr_risk.studies.inputs import formation_of
from cbr_risk.studies.mitigation import ASSOCIATION, running_hours, upgrade_cpr
from cbr_risk.studies.route_risk import RouteRisk, analyze, records
from cbr_risk.studies.scoring import Measures, score

FLEET_SHARES = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
MEASURE_NAMES = ("broken-rail prevention", "speed reduction", "track class upgrade", "signals")
PACKAGES = tuple(product((False, True), repeat=len(MEASURE_NAMES)))
MAX_STRETCHES = 2000
_COST_KEYS = tuple(key for key in Budget.model_fields if "_cost_" in key)


class _Solution(NamedTuple):
    risk: float
    fleet_share: float
    packages: IntArray
    #: No plan within the budget leaves less risk than this.
    floor: float


class BudgetProblem:
    """The risk and cost of every package on every stretch."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.settings, self.route = scenario, scenario.budget or Budget(), analyze(scenario)
        settings, track, train = self.settings, self.route.corridor.segments, formation_of(scenario)
        count = int(np.clip(self.route.miles / settings.min_stretch_miles + 1e-9, 1, MAX_STRETCHES))
        self.edges = np.linspace(0, self.route.miles, count + 1)
        self._cpr, self.notes = upgrade_cpr(scenario, settings.upgrade_to)
        carloads = int((train.cpr_at_26_mph > (self._cpr or 1)).sum()) * scenario.train.trains_per_year
        self.whole_fleet_cost = carloads * settings.upgrade_cost_per_carload
        self.risks = {share: self._risks(share) for share in (FLEET_SHARES if self._cpr else (0.0,))}

        miles, slowed = track["miles"].to_numpy(), Measures(speed_reduction=settings.speed_reduction)
        self.hours = self._by_stretch(
            running_hours(miles, score(track, scenario, slowed)) - running_hours(miles, score(track, scenario))
        )
        prices = [
            self._by_stretch(miles) * settings.rail_cost_per_mile,
            self.hours * scenario.train.trains_per_year * settings.delay_cost_per_train_hour,
            self._by_stretch(miles * (settings.track_class - track["track_class"]).clip(lower=0).fillna(0))
            * settings.class_cost_per_mile,
            self._by_stretch(miles * (track["signaled"] == 0)) * settings.signal_cost_per_mile,
        ]
        self.costs: FloatArray = np.column_stack(prices) @ np.array(PACKAGES).T

    def _by_stretch(self, per_segment: FloatArray) -> FloatArray:
        return rebinned(per_segment, self.route.segments["to_mile"].to_numpy(), self.edges)

    def _risks(self, fleet_share: float) -> FloatArray:
        """Risk at [stretch, package]. Track is upgraded only where it is known to be low-class or dark."""
        track, settings = self.route.corridor.segments, self.settings
        known_class, known_dark = track["track_class"].notna().to_numpy(), (track["signaled"] == 0).to_numpy()
        releases = [
            score(track, self.scenario, Measures(
                settings.broken_rail_prevention * rail, settings.speed_reduction * slow,
                settings.track_class if raised else 1, signals, self._cpr or 0.0, fleet_share,
            )).releases_per_year
            for rail, slow, raised, signals in PACKAGES
        ]  # fmt: skip
        table, segment = np.array(releases).reshape(2, 2, 2, 2, -1), np.arange(len(track))
        columns = [
            table[int(rail), int(slow), raised * known_class.astype(int), signals * known_dark.astype(int), segment]
            for rail, slow, raised, signals in PACKAGES
        ]
        return np.column_stack([self._by_stretch(column * track["persons_exposed"].to_numpy()) for column in columns])

    def solve(self, dollars: float) -> _Solution:
        def knapsack(share: float, relaxed: bool) -> _Solution:
            risk = self.risks[share]
            saving = risk[:, :1] - risk
            saving[saving < 1e-12 * risk[:, 0].sum()] = 0  # rounding noise is not worth buying
            choice = best_packages(saving, self.costs, dollars - share * self.whole_fleet_cost, relaxed)
            return _Solution(risk[:, 0].sum() - choice.saving, share, choice.packages, risk[:, 0].sum() - choice.bound)

        affordable = [share for share in self.risks if share * self.whole_fleet_cost <= dollars]
        solved: list[_Solution] = []
        for hope in sorted((knapsack(share, relaxed=True) for share in affordable), key=lambda one: one.floor):
            if not solved or hope.floor < min(one.risk for one in solved):
                solved.append(knapsack(hope.fleet_share, relaxed=False))
        return min(solved, key=lambda one: one.risk)._replace(floor=min(one.floor for one in solved))

    def spent(self, solution: _Solution) -> float:
        on_track = self.costs[np.arange(len(self.costs)), solution.packages].sum()
        return float(on_track + solution.fleet_share * self.whole_fleet_cost)

    @property
    def cheapest(self) -> float:
        """The price of the cheapest thing that cuts any risk."""
        useful = self.costs[self.risks[0.0] < self.risks[0.0][:, :1] * (1 - 1e-9)]
        return float(min([*useful, *(share * self.whole_fleet_cost for share in self.risks if share)], default=np.inf))


@dataclass(frozen=True, eq=False)
class BudgetPlan:
    problem: BudgetProblem
    #: `from_mile`, `to_mile`, `town`, `measures`, `cost`, and `saving` in risk after any fleet upgrade.
    stretches: pd.DataFrame
    fleet_share: float
    cost: float
    mitigated: float
    added_minutes_per_train: float
    #: How much more the best possible plan could save, as a share of the best saving.
    optimality_gap: float
    warnings: tuple[str, ...]

    @property
    def route(self) -> RouteRisk:
        return self.problem.route

    @property
    def baseline(self) -> float:
        return self.route.persons_affected_per_year

    @property
    def reduction(self) -> float:
        return max(0.0, 1 - self.mitigated / self.baseline) if self.baseline else 0.0

    @property
    def finding(self) -> str:
        settings = self.problem.settings
        if self.stretches.empty and not self.fleet_share:
            cheapest = self.problem.cheapest
            if np.isinf(cheapest):
                return "None of the measures cuts any risk on this route."
            return (
                f"A budget of {wording.dollars(settings.dollars_per_year)} a year is too small to buy anything: the "
                f"cheapest measure costs {wording.dollars(cheapest)} a year."
            )
        miles = (self.stretches["to_mile"] - self.stretches["from_mile"]).sum()
        parts = [f"treating {wording.miles(miles)} miles"] if miles else []
        parts += (
            [f"upgrading {wording.percent(self.fleet_share)} of the fleet to {settings.upgrade_to}"]
            if self.fleet_share
            else []
        )
        return (
            f"{wording.dollars(self.cost)} a year cuts risk by {wording.percent(self.reduction, 3)}, "
            f"by {' and '.join(parts)}."
        )

    def curve(self) -> pd.DataFrame:
        """The least risk for budgets from nothing to four times this one."""
        dollars = self.problem.settings.dollars_per_year
        budgets = max(dollars, min(self.problem.cheapest, 1e9)) * np.array([0, 0.25, 0.5, 1, 1.5, 2, 3, 4])
        risks = [self.mitigated if budget == dollars else self.problem.solve(budget).risk for budget in budgets]
        return pd.DataFrame({"budget": budgets, "persons_affected_per_year": np.minimum.accumulate(risks)})

    def to_dict(self) -> dict[str, Any]:
        """What `cbr-risk budget --json` prints."""
        names = (
            "baseline",
            "mitigated",
            "reduction",
            "cost",
            "fleet_share",
            "added_minutes_per_train",
            "optimality_gap",
            "finding",
        )
        return {name: getattr(self, name) for name in names} | {
            "stretches": records(self.stretches),
            "warnings": list(self.warnings),
        }


def _stretches(problem: BudgetProblem, solution: _Solution) -> pd.DataFrame:
    """The plan's stretches, with neighbours that take the same package merged."""
    risk, package, at = problem.risks[solution.fleet_share], solution.packages, np.arange(len(solution.packages))
    table = pd.DataFrame({"from_mile": problem.edges[:-1], "to_mile": problem.edges[1:], "package": package})
    table = table.assign(cost=problem.costs[at, package], saving=risk[:, 0] - risk[at, package])
    how = {"from_mile": "min", "to_mile": "max", "package": "first", "cost": "sum", "saving": "sum"}
    table = table.groupby(table["package"].diff().ne(0).cumsum()).agg(how).query("package > 0").reset_index(drop=True)
    segments = problem.route.segments
    spans = [
        segments[(segments["to_mile"] > a) & (segments["from_mile"] < b)]
        for a, b in table[["from_mile", "to_mile"]].to_numpy()
    ]
    table.insert(2, "town", [rows["town"].iloc[rows["risk_per_mile"].argmax()] for rows in spans])
    names = [
        ", ".join(name for name, used in zip(MEASURE_NAMES, PACKAGES[p], strict=True) if used)
        for p in table.pop("package")
    ]
    table.insert(3, "measures", names)
    return table


def plan_budget(scenario: Scenario) -> BudgetPlan:
    """The best plan for the scenario's `[budget]`, by scipy's MILP solver."""
    problem = BudgetProblem(scenario)
    settings, baseline = problem.settings, problem.route.persons_affected_per_year
    solution = problem.solve(settings.dollars_per_year)
    used = np.array(PACKAGES)[solution.packages]
    warnings = [*problem.route.warnings, *(problem.notes if settings.upgrade_to != Budget().upgrade_to else [])]
    if any(getattr(settings, key) == getattr(Budget(), key) for key in _COST_KEYS):
        warnings.append(
            "Unit costs left at their defaults are illustrative, not railroad data. Enter your own before acting."
        )
    if used[:, 2:].any():
        warnings.append(ASSOCIATION)
    best_saving = baseline - solution.floor
    return BudgetPlan(
        problem=problem,
        stretches=_stretches(problem, solution),
        fleet_share=solution.fleet_share,
        cost=problem.spent(solution),
        mitigated=float(solution.risk),
        added_minutes_per_train=60 * float(problem.hours @ used[:, 1]),
        optimality_gap=float((solution.risk - solution.floor) / best_saving) if best_saving > 1e-9 * baseline else 0.0,
        warnings=tuple(warnings),
    )
