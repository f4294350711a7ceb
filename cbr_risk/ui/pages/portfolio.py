"""Many flows at once."""

from functools import partial

import streamlit as st

from cbr_risk.readers.flows import FLOWS_TEMPLATE, read_flows
from cbr_risk.readers.table import TABLE_SUFFIXES
from cbr_risk.reports.export import render
from cbr_risk.scenario import Scenario
from cbr_risk.studies.portfolio import Portfolio, batch, shared_settings
from cbr_risk.ui import controls, display, faults, state
from cbr_risk.views import maps, tables, text


def _receive() -> None:
    workspace = state.session().workspace
    if dropped := controls.uploaded("A spreadsheet of flows", "flows", TABLE_SUFFIXES):
        (path,) = workspace.stage("flows", dropped)
        read_flows(path)
        workspace.stage("portfolio", dropped)
        state.session().results.pop("portfolio", None)
    display.download("Template", "flows.csv", lambda: FLOWS_TEMPLATE)


def show() -> None:
    display.title("Many routes at once")
    display.caption(
        "One row a flow: origin, destination, waypoints (separated by semicolons), trains a year and car design. "
        "The rest comes from the current scenario."
    )
    with faults.shown():
        _receive()
    path = next(state.session().workspace.staging("portfolio").glob("*"), None)
    if path is None:
        return

    def run(scenario: Scenario) -> Portfolio:
        with display.progress() as report:
            return batch(path, scenario, progress=report)

    result = state.remembered("portfolio", shared_settings(state.scenario()), run)
    display.finding(text.portfolio_finding(result))
    display.warning(*(f"Row {row.row}: {row.error}" for row in result.failed.head(10).itertuples()))
    with faults.shown():
        display.map_view(maps.portfolio_map(result), "portfolio")
    display.table(tables.flows(result.flows))
    display.caption(" ".join([*result.notes, text.data_grade(result.scenario)]))
    formats = {"Results (Excel)": ".xlsx", "Results (CSV)": ".csv"}
    formats |= {} if result.track.empty else {"Map (HTML)": ".html", "Summed risk (GeoPackage)": ".gpkg"}
    with st.container(horizontal=True):
        for label, suffix in formats.items():
            display.download(label, f"portfolio{suffix}", partial(render, result, suffix))
