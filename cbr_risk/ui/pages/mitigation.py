"""What measures would do, and which to buy."""

from typing import Any

import pandas as pd
import streamlit as st

from cbr_risk import wording
from cbr_risk.studies.budget import plan_budget
from cbr_risk.studies.mitigation import mitigate
from cbr_risk.ui import controls, display, state
from cbr_risk.views import charts, maps, tables, text

_CLASSES = {number: f"Class {number}" for number in range(2, 6)}
_SCOPES = {"The whole route": "route", "The hotspots": "hotspots", "Chosen miles": "miles"}


def _designs() -> dict[Any, str]:
    return {name: name for name in state.scenario().train.catalogue}


def _scope() -> None:
    def change(label: str) -> None:
        if earlier := state.value_of("mitigation.miles"):
            st.session_state["earlier-miles"] = earlier
        miles = st.session_state.get("earlier-miles", [[0, 25]]) if _SCOPES[label] == "miles" else None
        state.apply({"mitigation.scope": _SCOPES[label], "mitigation.miles": miles})

    scope = state.value_of("mitigation.scope")
    label = next(label for label, name in _SCOPES.items() if name == scope)
    controls.tied(
        st.selectbox,
        "Where",
        "scope",
        label,
        change,
        options=list(_SCOPES),
        help="Upgraded cars always run the whole route.",
    )
    if scope == "miles":
        controls.editor(
            "miles",
            lambda: state.value_of("mitigation.miles"),
            pd.DataFrame(state.value_of("mitigation.miles"), columns=["From mile", "To mile"]),
            lambda rows: {"mitigation.scope": "miles", "mitigation.miles": rows.to_numpy().tolist()},
            {},
        )


def _measures() -> None:
    first, second, third = st.columns(3, gap="large")
    with first:
        controls.percent("Broken rails prevented", "mitigation.broken_rail_prevention")
        controls.percent("Speed reduction", "mitigation.speed_reduction", high=75)
    with second:
        controls.choice("Upgrade tank cars to", "mitigation.upgrade_to", {None: "No upgrade"} | _designs())
        controls.percent(
            "Share of the fleet", "mitigation.upgrade_share", disabled=not state.value_of("mitigation.upgrade_to")
        )
    with third:
        _scope()
        with st.container(horizontal=True, vertical_alignment="bottom"):
            controls.choice("Raise track to", "mitigation.track_class", {None: "No change"} | _CLASSES)
            controls.switch("Add signals", "mitigation.add_signals")

    result = state.remembered("mitigation", state.scenario("mitigation"), mitigate)
    display.finding(result.finding)
    display.warning(*result.warnings)
    left, right = st.columns(2, gap="large")
    with left:
        display.heading("Each measure, and all together")
        display.table(tables.measure_effects(result))
        display.caption(
            f"{wording.miles(result.treated_miles)} miles treated; "
            f"{wording.number(result.added_minutes_per_train, 2)} minutes added to each trip."
        )
    with right:
        display.chart("Risk curve", charts.risk_curve({"Before": result.before, "After": result.after}))
    if result.before.has_map:
        for column, name, side in zip(st.columns(2), ("Before", "After"), (result.before, result.after), strict=True):
            with column:
                display.heading(name)
                display.map_view(maps.route_map(side, like=result.before), name, 440)


def _costs() -> None:
    first, second, third = st.columns(3, gap="large")
    with first:
        controls.number("Broken-rail prevention, $ a mile a year", "budget.rail_cost_per_mile", 500)
        controls.percent("Broken rails prevented", "budget.broken_rail_prevention")
        controls.number(
            "Signals, $ a mile a year",
            "budget.signal_cost_per_mile",
            1000,
            help="Offered where track is known to be dark.",
        )
    with second:
        controls.number("Delay, $ a train-hour", "budget.delay_cost_per_train_hour", 50)
        controls.percent("Speed reduction", "budget.speed_reduction", high=75)
        controls.number(
            "Track upgrade, $ a mile a year for each class",
            "budget.class_cost_per_mile",
            1000,
            help="Offered where the class is known.",
        )
    with third:
        controls.number("Better car, $ a carload", "budget.upgrade_cost_per_carload", 10)
        controls.choice("Upgrade tank cars to", "budget.upgrade_to", _designs())
        controls.choice("Raise track to", "budget.track_class", _CLASSES)


def _budget() -> None:
    with st.container(horizontal=True):
        controls.number("Budget, $ a year", "budget.dollars_per_year", 100_000, width=240)
        controls.number("Shortest stretch to treat, miles", "budget.min_stretch_miles", width=240)
    with st.expander("Measures on offer and their unit costs (the defaults are illustrative)"):
        _costs()
    scenario = state.scenario("budget")
    plan = state.remembered("budget", scenario, plan_budget)
    display.finding(plan.finding)
    display.caption(text.plan_quality(plan))
    display.warning(*plan.warnings)
    if plan.route.has_map and not plan.stretches.empty:
        display.map_view(maps.budget_map(plan), "budget", 420)
    if plan.reduction:
        display.table(tables.budget_plan(plan))
    display.chart(
        "Risk against budget", state.remembered("budget curve", scenario, lambda _: charts.budget_curve(plan))
    )


def show() -> None:
    display.title("What would cut the risk?")
    views = {"Try measures": _measures, "Best plan for a budget": _budget}
    controls.one_view("View", "mitigation-view", views)
