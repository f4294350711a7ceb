"""A pinned scenario beside the current one."""

import streamlit as st

from cbr_risk.scenario import Scenario
from cbr_risk.studies.compare import compare
from cbr_risk.ui import display, state
from cbr_risk.views import charts, maps, tables


def _swap(pinned: Scenario) -> None:
    state.session().workspace.keep("pinned", state.scenario())
    state.replace(pinned)


def show() -> None:
    display.title("What difference does a change make?")
    workspace, scenario = state.session().workspace, state.scenario()
    pinned = workspace.kept("pinned")
    with st.container(horizontal=True):
        st.button("Pin the current scenario", on_click=workspace.keep, args=("pinned", scenario), type="primary")
        if pinned:
            st.button("Swap the two", on_click=_swap, args=(pinned,))
    if not pinned:
        display.caption("Pin this scenario, change anything on any page, and come back to see the two side by side.")
        return
    result = compare(pinned, scenario)
    if result.changes.empty:
        display.finding("Pinned. Now change anything, in the sidebar or on another page.")
        return
    sides = {"Pinned": result.first, "Now": result.second}
    display.finding(result.finding)
    left, right = st.columns(2, gap="large")
    with left:
        display.heading("Results")
        display.table(tables.side_by_side(result, *sides))
        display.heading("Changed inputs")
        display.table(tables.shown(result.changes.set_axis(["input", *sides], axis=1)))
    with right:
        display.chart("Risk curve", charts.risk_curve(sides))
    for column, (name, side) in zip(st.columns(2), sides.items(), strict=True):
        with column:
            display.heading(name, side.title)
            if side.has_map:
                display.map_view(maps.route_map(side, like=sides["Pinned"]), name, 440)
            display.warning(*side.warnings)
