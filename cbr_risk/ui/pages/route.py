"""The first page: the finding, the map and the charts."""

from contextlib import suppress
from functools import partial

import streamlit as st

from cbr_risk import wording
from cbr_risk.errors import InputError, NoPathError
from cbr_risk.reports.export import render
from cbr_risk.studies import inputs, uncertainty
from cbr_risk.studies.route_risk import RouteRisk
from cbr_risk.ui import controls, display, faults, sidebar, state, track_editor
from cbr_risk.ui.pages import community
from cbr_risk.views import charts, maps, tables, text
from cbr_risk.views.layers import Bounds, MapView

_CLICKS = {
    "Shows details": None,
    "Sets the origin": partial(sidebar.set_stop, 0),
    "Adds a waypoint": sidebar.add_waypoint,
    "Sets the destination": partial(sidebar.set_stop, -1),
}


def _clickable_map(view: MapView, focus: Bounds | None = None) -> None:
    action = _CLICKS[st.session_state.get("lasting-click", "Shows details")]

    def clicked(point: str) -> None:
        if action:
            action(point)
        controls.set_lasting("click", "Shows details")

    display.map_view(view, "route", 470, clicked if action else None, focus)


def _click_choice() -> None:
    controls.lasting(st.selectbox, "A click on the map", "click", "Shows details", options=list(_CLICKS), width=220)


def _map_and_hotspots(result: RouteRisk) -> None:
    key = f"hotspot-{state.fingerprint(result.scenario)}"
    names = {spot.rank: f"{spot.rank}. {spot.town or 'Segment'}" for spot in result.hotspots.itertuples()}

    def row_chosen() -> None:
        rows = st.session_state[f"{key}-table"].selection.rows
        st.session_state[key] = rows[0] + 1 if rows else None

    if result.has_map:
        rank = st.session_state.get(key)
        view = community.with_layers(maps.route_map(result), result)
        # Once a hotspot has been visited, choosing none must lead back out.
        focus = (
            maps.hotspot_bounds(result, rank)
            if rank
            else view.bounds
            if st.session_state.get("zoomed") == key
            else None
        )
        st.session_state["zoomed"] = key if focus else None
        _clickable_map(view, focus)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.selectbox(
                "Zoom to a hotspot", list(names), None, names.__getitem__, key=key, placeholder="Whole route", width=260
            )
            _click_choice()
    if names:
        display.heading(
            "Hotspots",
            f"The fewest miles that carry {wording.percent(result.scenario.model.hotspot_share)} of the risk.",
        )
        choosing = {"on_select": row_chosen, "selection_mode": "single-row"} if result.has_map else {}
        display.table(tables.hotspots(result), 7, key=f"{key}-table", **choosing)


def _charts(result: RouteRisk, ranges: uncertainty.Intervals) -> None:
    display.chart("Risk along the route", charts.risk_by_mile(result))
    left, right = st.columns(2, gap="large")
    with left:
        display.chart("Risk curve", charts.risk_curve({"": result}, ranges), "The band is the 90% interval.")
    with right:
        display.chart("Ranked segments and population density", charts.ranked_segments(result))
    display.heading("Years between releases", "By tank car design and trains a year.")
    display.table(tables.release_intervals(result))


def _about(result: RouteRisk) -> None:
    display.bullets([*text.assumptions(result), *text.LIMITS, uncertainty.LEAVES_OUT])
    st.markdown("Data: " + " · ".join(f"[{credit}]({url})" for credit, url in text.DATA_CREDITS))


def show() -> None:
    try:
        result = state.route_risk()
    except InputError as error:
        faults.show(error)
        if not (isinstance(error, NoPathError) and error.gap):
            with suppress(InputError):
                _clickable_map(maps.network_map(inputs.network_of(state.scenario())))
                _click_choice()
        return
    ranges = state.remembered("intervals", result.scenario, lambda _: uncertainty.intervals(result))
    display.title(result.title, text.finding(result))
    display.figures(text.headline(result, ranges))
    display.warning(*result.warnings)
    _map_and_hotspots(result)
    display.caption(text.data_grade(result.scenario))
    with st.expander("Assumptions and data quality"):
        _about(result)
    if result.has_map:
        with st.expander("Track class, signals, density and speed by mile"):
            track_editor.show()
    _charts(result, ranges)
    with st.container(horizontal=True):
        display.download("HTML report", "route-risk.html", partial(render, result, ".html"), type="primary")
        display.download("PDF report", "route-risk.pdf", partial(render, result, ".pdf"))
        display.download("Segments (CSV)", "segments.csv", partial(render, result, ".csv"))
        if result.has_map:
            display.download("Segments (GeoJSON)", "segments.geojson", partial(render, result, ".geojson"))
