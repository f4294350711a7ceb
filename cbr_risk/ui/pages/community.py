"""The route as one community sees it."""

from contextlib import suppress
from functools import partial

import streamlit as st

from cbr_risk import wording
from cbr_risk.errors import InputError
from cbr_risk.reports.export import render
from cbr_risk.studies import community, history, inputs
from cbr_risk.studies.route_risk import RouteRisk
from cbr_risk.ui import controls, display, faults, imports, state
from cbr_risk.views import maps, palette, tables, text
from cbr_risk.views.layers import MapView


def with_layers(view: MapView, result: RouteRisk) -> MapView:
    """The view with the scenario's receptors and past derailments. A fault in those files is shown on this page."""
    with suppress(InputError):
        if result.scenario.community.receptors:
            view = maps.with_dots(view, "Receptors", community.receptors_at_risk(result), palette.KINDS[0])
        if accidents := inputs.accidents_of(result.scenario):
            view = maps.with_dots(
                view, "Past derailments", history.derailments_near(result, accidents), palette.KINDS[2]
            )
    return view


def _place(result: RouteRisk) -> None:
    left, right = st.columns(2)
    choose = partial(controls.set_lasting, "place")
    with left:
        place = controls.lasting(
            st.text_input, 'A town or "lat, lon", or click the map', "place", "", placeholder="The riskiest spot"
        )
    with right:
        towns = [town for town in result.segments["town"].unique() if town]
        controls.tied(
            st.selectbox,
            "Towns along the route",
            "town",
            place if place in towns else None,
            choose,
            options=towns,
            index=None,
        )
    view = with_layers(maps.route_map(result), result)
    place = place or "{lat:.4f}, {lon:.4f}".format(**result.segments.nsmallest(1, "rank").iloc[0])
    brief = None
    with faults.shown(choose):
        risk = community.place_risk(result, place)
        display.finding(text.place_finding(result, risk))
        brief = community.spot_brief(result, place)
        display.heading("A release on the nearest track", brief.title)
        display.figures(text.spot_figures(brief))
        view = maps.spot_map(brief, view, risk.place)
    display.map_view(view, "community", 440, choose)
    if brief:
        display.download("One-page brief (PDF)", "release-brief.pdf", partial(render, brief, ".pdf"), type="primary")
        if not brief.receptors.empty:
            display.heading("Receptors inside the circle")
            display.table(tables.shown(brief.receptors))


def _receptors(result: RouteRisk) -> None:
    display.heading(
        "Schools, hospitals and other receptors", "Those that an evacuation zone can reach, likeliest first."
    )
    if result.scenario.community.receptors:
        (loaded, notes), found = inputs.receptors_of(result.scenario), community.receptors_at_risk(result)
        if not found.empty:
            display.table(tables.shown(found))
        display.caption(
            " ".join([f"{len(found):,} of {wording.count(len(loaded), 'receptor')} are within reach.", *notes])
        )


def _history(result: RouteRisk) -> None:
    display.heading("Past derailments near the route", "From FRA's Form 6180.54 files.")
    if accidents := inputs.accidents_of(result.scenario):
        controls.number("Within, miles", "community.accident_miles", 0.5, width=200)
        near = history.derailments_near(result, accidents)
        if not near.empty:
            display.table(tables.shown(near))
        display.caption(
            " ".join([f"{len(near):,} found.", history.NOT_COMPARABLE, history.coverage(accidents), *accidents.notes])
        )


def show() -> None:
    result = state.route_risk()
    community.require_map(result)
    display.title("What does this route mean for one place?")
    display.warning(*result.warnings)
    _place(result)
    display.caption(text.data_grade(result.scenario))
    area = controls.lasting(st.radio, "Risk by", "area", "town", options=["town", "county", "state"], horizontal=True)
    display.table(tables.areas(community.risk_by_area(result, area)), 8)
    display.caption(
        "A town is given the track that is nearest to it, not only the track inside its limits."
        if area == "town"
        else ""
    )
    with faults.shown():
        _receptors(result)
    imports.receptors()
    with faults.shown():
        _history(result)
    imports.accidents()
