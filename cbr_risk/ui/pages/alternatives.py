"""Other routes between the same stops."""

import streamlit as st

from cbr_risk import wording
from cbr_risk.geo.places import find_place
from cbr_risk.studies.alternatives import Alternative, Alternatives, alternative_routes
from cbr_risk.ui import controls, display, faults, state
from cbr_risk.views import charts, maps, tables


def _avoid() -> None:
    rules = list(state.scenario().route.avoid)
    for at, rule in enumerate(rules):
        words = (
            f"the track from {rule.place} to {rule.to}"
            if rule.to
            else f"{wording.distance(rule.radius_miles)} around {rule.place}"
        )
        rest = {"route.avoid": rules[:at] + rules[at + 1 :]}
        st.button(
            display.plain(f"Stop avoiding {words}"),
            key=f"avoid-{at}",
            on_click=state.reroute,
            args=(rest,),
            icon=":material/close:",
        )
    with st.form("avoid", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        place = st.text_input("Avoid this place", placeholder='Town and state, or "lat, lon"')
        radius = st.number_input("by this many miles", 0.1, 500.0, 5.0, 1.0, "%g", width=150)
        end = st.text_input("or the track from there to", placeholder="Optional")
        added = st.form_submit_button("Avoid")
    if added and place.strip():
        find_place(place)
        if end.strip():
            find_place(end)
        state.reroute({"route.avoid": [*rules, {"place": place, "radius_miles": radius, "to": end.strip() or None}]})
        st.rerun()


def _adopt(route: Alternative) -> None:
    state.replace(route.adopt())
    state.session().news.append(
        f'"{route.name}" is now the current route on every page, and is saved with the scenario.'
    )


def _details(result: Alternatives) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        display.chart("Miles against risk", charts.miles_against_risk(result))
    with right:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            route = result.named(st.selectbox("Route", [route.name for route in result.routes], 1))
            st.button(
                "Adopt this route",
                on_click=_adopt,
                args=(route,),
                type="primary",
                disabled=route.risk is result.current,
            )
        changes = result.town_changes(route)
        if changes.empty:
            display.caption("This is the current route.")
        else:
            display.heading("Towns that lose and gain risk", "Persons affected a year.")
            display.table(tables.shown(changes.iloc[changes["change"].abs().argsort()[::-1]]), 7)


def show() -> None:
    display.title("Is there a safer way to go?")
    cap = state.value_of("alternatives.max_detour")
    caps = {share: f"{share:.0%} longer" for share in sorted({0.05, 0.1, 0.25, 0.5, 1.0, cap or 0.25})}
    controls.choice("Longest detour", "alternatives.max_detour", caps | {None: "No limit"}, width=200)
    with (
        st.expander("Avoid a place or a stretch of track", expanded=bool(state.scenario().route.avoid)),
        faults.shown(),
    ):
        _avoid()
    result = state.remembered("alternatives", state.scenario("alternatives"), alternative_routes)
    display.finding(result.finding)
    display.map_view(maps.alternatives_map(result), "alternatives", 440)
    display.table(tables.routes(result))
    _details(result)
    display.warning(*result.warnings)
