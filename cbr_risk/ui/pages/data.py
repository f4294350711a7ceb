"""Bringing your own network, population, track chart and accident records."""

from functools import partial
from typing import Any, get_args

import streamlit as st

from cbr_risk import wording
from cbr_risk.errors import InputError
from cbr_risk.geo.assets import bundled_table
from cbr_risk.readers import download
from cbr_risk.readers.network import NetworkSummary
from cbr_risk.readers.parameters import parameters_toml
from cbr_risk.readers.track import SEGMENTS_TEMPLATE, TRACK_TEMPLATE
from cbr_risk.sections import NetworkField
from cbr_risk.studies import inputs
from cbr_risk.studies.calibration import fit_records
from cbr_risk.studies.corridor import journey_of
from cbr_risk.studies.pathfinding import sample_stops
from cbr_risk.ui import controls, display, faults, imports, state, track_editor
from cbr_risk.views import maps, tables, text

_OFFICIAL = {"network": "FRA's North American Rail Network", "population": "2020 census block groups"}
_BUNDLED, _NO_COLUMN = "Bundled (screening-grade)", "(none)"


def _source(dataset: download.Dataset) -> None:
    current = state.scenario().get(f"route.{dataset}")
    uploads = st.session_state.setdefault(f"earlier-{dataset}", {})
    if current:
        uploads[current] = None
    options = list(dict.fromkeys([_BUNDLED, *uploads, *download.downloaded(dataset)]))
    left, right = st.columns(2, gap="large")
    with left:
        controls.tied(
            st.selectbox,
            "In use",
            f"source-{dataset}",
            current or _BUNDLED,
            lambda name: imports.propose(dataset, None if name == _BUNDLED else name),
            options=options,
        )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            codes = bundled_table("states").query("country == 'US'")["code"]
            states = st.multiselect(
                f"Download {_OFFICIAL[dataset]} for", sorted(codes), key=f"states-{dataset}", placeholder="All states"
            )
            wanted = st.button(
                "Download",
                key=f"download-{dataset}",
                help="Needs an internet connection. Only the states' names are sent.",
            )
        if wanted:
            with faults.shown(), display.progress() as report:
                imports.propose(dataset, download.download(dataset, states, report))
    with right:
        imports.receive(dataset)
    imports.settle(dataset)


def _try_options(changes: dict[str, Any]) -> None:
    """Import again with other options. If that fails, the ones in use stay."""
    try:
        inputs.whole_network(state.scenario().updated(changes))
        state.apply(changes | {"route.path": None})
    except InputError as error:
        state.session().news.append(f"Not applied: {error}")


def _network_options(summary: NetworkSummary) -> None:
    options, fields = state.scenario().network, get_args(NetworkField)
    columns = st.columns(4)

    def choose(field: str, header: str) -> None:
        _try_options({"network.columns": {**options.columns, field: "" if header == _NO_COLUMN else header}})

    for at, field in enumerate(fields):
        with columns[at % 4]:
            guess = summary.columns.get(field, _NO_COLUMN)
            label = field.replace("_", " ").capitalize().replace("Mgt", "Traffic, MGT")
            controls.tied(
                st.selectbox,
                label,
                f"column-{field}",
                guess,
                partial(choose, field),
                options=[_NO_COLUMN, *summary.all_columns],
            )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        limits = {"min_value": 0.0, "max_value": 1000.0, "step": 10.0, "format": "%g", "width": 240}
        controls.tied(
            st.number_input,
            "Join line ends within, metres",
            "snap",
            options.snap_meters,
            lambda meters: _try_options({"network.snap_meters": meters}),
            **limits,
        )
        controls.tied(
            st.checkbox,
            "Join lines that cross",
            "crossings",
            options.join_crossings,
            lambda join: _try_options({"network.join_crossings": join}),
        )
    display.caption("These two apply to files without node numbers.")


def _network() -> None:
    _source("network")
    scenario = state.scenario()
    network, summary = inputs.whole_network(scenario)
    if summary is None:
        display.caption(
            f"{wording.miles(network.miles.sum())} miles of simplified main line, with no owners or attributes."
        )
        return
    display.bullets(summary.lines())
    with st.expander("Correct the columns, or how lines are joined"):
        _network_options(summary)
    railroads = [*network.railroad_miles().index, *scenario.route.railroads]
    if railroads:
        label, chosen = "Route only on these railroads (owner or trackage rights)", list(scenario.route.railroads)
        controls.tied(
            st.multiselect,
            label,
            "railroads",
            chosen,
            lambda names: state.reroute({"route.railroads": names}),
            options=list(dict.fromkeys(railroads)),
            placeholder="Any",
        )
    usable = inputs.network_of(scenario)
    try:
        journey_of(scenario)
    except InputError as error:
        display.warning(f"The current stops do not work on this network. {error}")
        stops = sample_stops(usable)
        st.button(
            display.plain(f"Try {stops[0]} to {stops[1]}"),
            on_click=state.reroute,
            args=({"route.stops": stops},),
            type="primary",
        )
    display.map_view(maps.network_map(usable), "network", 420)


def _population() -> None:
    _source("population")
    summary = inputs.population_of(state.scenario())[1]
    if summary:
        display.bullets(
            [*summary.lines, "Where the file does not cover a route, the bundled data is used and the result says so."]
        )
    else:
        display.caption("US ZIP code totals, spread over their areas and towns. Towns only in Canada and Mexico.")


def _track() -> None:
    left, right = st.columns(2, gap="large")
    with left:
        imports.track_chart()
        display.download("Track chart template", "track.csv", lambda: TRACK_TEMPLATE)
    with right:
        imports.segments_table()
        display.download("Segments table template", "segments.csv", lambda: SEGMENTS_TEMPLATE)
    if state.scenario().route.segments is None:
        track_editor.show()
    else:
        display.caption(
            f"{wording.count(len(inputs.segments_of(state.scenario())[0]), 'segment')} in use. "
            "Enter stops in the sidebar to go back to a map."
        )


def _accidents() -> None:
    display.caption(
        "Form 6180.54 files give the accident history on the Community page, and can refit the event chain."
    )
    imports.accidents()
    scenario = state.scenario()
    if accidents := inputs.accidents_of(scenario):
        fitted = state.remembered("calibration", scenario, lambda _: fit_records(accidents))
        display.table(tables.estimates(fitted), 16)
        display.bullets(fitted.warnings)
        with st.container(horizontal=True):
            if st.button("Use the fitted parameters"):
                fitted.save(state.session().workspace.uploads / "parameters.toml")
                imports.use_file("model.parameters", "parameters.toml")
                st.rerun()
            display.download("Parameter file", "parameters.toml", partial(parameters_toml, fitted.parameters))
    imports.parameter_file()
    display.caption(text.parameter_set(scenario))


def show() -> None:
    display.title("Bring your own data")
    imports.missing_files()
    views = {"Rail network": _network, "Population": _population, "Track chart": _track, "Accident records": _accidents}
    controls.one_view("Kind of data", "data-view", views)
