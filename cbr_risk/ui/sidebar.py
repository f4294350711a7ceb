"""The inputs that every page shares."""

from functools import partial

import streamlit as st

from cbr_risk import wording
from cbr_risk.errors import InputError
from cbr_risk.scenario import Scenario
from cbr_risk.studies.route_risk import with_design
from cbr_risk.ui import controls, display, faults, state
from cbr_risk.views import text

_MIXED = "Mixed (see the Train page)"


def _stops() -> list[str]:
    return list(state.value_of("route.stops")) or ["", ""]


def set_stop(at: int, entered: str) -> None:
    """Set a stop. A waypoint that is emptied is removed."""
    stops = _stops()
    stops[at] = entered.strip()
    stops = [stops[0], *filter(None, stops[1:-1]), stops[-1]]
    if all(stops):
        state.reroute({"route.stops": stops})
    else:
        state.session().refused["route.stops"] = stops
        state.session().refusal = "Give both an origin and a destination."


def add_waypoint(entered: str) -> None:
    if entered.strip():
        stops = _stops()
        state.reroute({"route.stops": [*stops[:-1], entered, stops[-1]]})


def _route() -> None:
    stops, hint = _stops(), 'Town and state, or "lat, lon"'
    controls.tied(st.text_input, "Origin", "origin", stops[0], partial(set_stop, 0), placeholder=hint)
    for at, stop in enumerate(stops[1:-1], start=1):
        with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
            controls.tied(st.text_input, f"Waypoint {at}", f"waypoint-{at}", stop, partial(set_stop, at))
            st.button(
                "✕", key=f"remove-{at}", help=f"Remove waypoint {at}", on_click=set_stop, args=(at, ""), type="tertiary"
            )
    controls.tied(
        st.text_input,
        "Add a waypoint",
        "new-waypoint",
        "",
        add_waypoint,
        placeholder="+ Add a waypoint",
        label_visibility="collapsed",
    )
    controls.tied(st.text_input, "Destination", "destination", stops[-1], partial(set_stop, -1), placeholder=hint)
    route = state.scenario().route
    if route.path:
        st.button(
            "Back to the shortest route",
            on_click=state.reroute,
            args=({},),
            help="The route is an adopted alternative.",
        )
    limits = [f"Only {wording.listing(route.railroads)}."] * bool(route.railroads)
    limits += [f"Avoiding {wording.listing((rule.place for rule in route.avoid), separator='; ')}."] * bool(route.avoid)
    display.caption(" ".join(["Using a segments table, with no map."] * (route.segments is not None) + limits))


def _train() -> None:
    scenario = state.scenario()
    left, right = st.columns(2, gap="xsmall")
    with left:
        controls.number("Trains a year", "train.trains_per_year", 50)
    with right:
        controls.number("Speed, mph", "train.speed_mph", 5)
    designs = list(scenario.train.catalogue)
    used = sorted({block.kind for block in scenario.train.blocks} & set(designs))

    def change(design: str) -> None:
        if design != _MIXED:
            state.apply({"train.consist": with_design(state.scenario(), design).train.consist})

    controls.tied(
        st.selectbox,
        "Tank cars",
        "design",
        _MIXED if used[1:] else used[0],
        change,
        options=[_MIXED] * bool(used[1:]) + designs,
    )


def _model() -> None:
    controls.number("Evacuation radius, miles", "model.radius_miles", 0.25, default=state.scenario().radius_miles)
    controls.percent("Share of risk in hotspots", "model.hotspot_share", 5)
    controls.choice("Release model", "model.chain", text.CHAINS)
    controls.number("Year of derailment rates", "model.rate_year", help="The published trend was fitted up to 2014.")


def _files() -> None:
    now = state.session()
    controls.words("Scenario name", "name")
    display.download("Save scenario", "scenario.toml", now.scenario.to_toml, width="stretch")
    note = "Select the files that it names along with it."
    with faults.shown():
        if dropped := controls.uploaded("Open a scenario (.toml)", "scenario", (), several_files=True, help=note):
            scenarios = [file for file in dropped if file.name.lower().endswith(".toml")]
            # A parameter file is TOML too, and is told apart by being named in the scenario.
            scenarios.sort(key=lambda file: b"[route]" not in file.getvalue() and b"[train]" not in file.getvalue())
            if not scenarios:
                raise InputError("None of those files is a scenario. Include its .toml file.")
            opened = now.workspace.open(scenarios[0])
            now.workspace.stage("scenario", [file for file in dropped if file is not scenarios[0]])
            now.workspace.accept("scenario", opened.community.accidents)
            _swap(opened)
            st.rerun()
    st.button(
        "Start again from the example",
        on_click=lambda: _swap(now.workspace.confine(Scenario.example())),
        width="stretch",
    )
    if earlier := now.workspace.kept("earlier"):
        st.button("Back to the scenario before", on_click=_swap, args=(earlier,), width="stretch")


def _swap(new: Scenario) -> None:
    state.keep_for_going_back()
    state.replace(new)


def show() -> None:
    with st.sidebar:
        _route()
        st.divider()
        _train()
        with st.expander("Model settings"):
            _model()
        with st.expander("Save or open"):
            _files()
