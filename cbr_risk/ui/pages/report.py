"""Reports, exports, and the 49 CFR 172.820 worksheet."""

from functools import partial

import streamlit as st

from cbr_risk.reports.export import render
from cbr_risk.reports.workbook import to_csv
from cbr_risk.studies import inputs, worksheet
from cbr_risk.studies.alternatives import alternative_routes
from cbr_risk.studies.route_risk import RouteRisk
from cbr_risk.studies.service import compare_service
from cbr_risk.ui import controls, display, state
from cbr_risk.views import tables

_STUDIES = {
    "alternatives": "Alternative routes",
    "mitigation": "Mitigation",
    "budget": "Budget plan",
    "service": "Unit against manifest",
}
_TABLES = {"Excel workbook": "route-risk.xlsx", "CSV": "segments.csv"}
_LAYERS = {"GeoPackage": "segments.gpkg", "GeoJSON": "segments.geojson", "KML": "segments.kml"}


def _include(study: str, wanted: bool) -> None:
    """A study that is left out keeps its settings for when it is put back."""
    if not wanted:
        state.session().workspace.keep(f"left-out-{study}", state.scenario())
    state.apply({study: state.scenario(study).get(study).model_dump() if wanted else None})


def _worksheet(result: RouteRisk) -> None:
    scenario = result.scenario
    display.heading("49 CFR 172.820 worksheet", "The factors that can be computed.")
    routes_only = scenario.updated({"report": None})
    routes = (
        state.remembered("worksheet", routes_only, alternative_routes)
        if scenario.alternatives and result.has_map
        else None
    )
    sheet = worksheet.worksheet(worksheet.routes_to_compare(result, routes))
    computed = sheet[sheet["status"].str.startswith("Computed")]
    display.wrapped_table(tables.shown(computed, "factor", *sheet.columns[2:-1]))
    display.heading("All 27 factors", "Type your own findings in the last column. They are saved with the scenario.")
    keys = dict(zip(sheet["factor"], sheet.index, strict=True))
    controls.editor(
        "worksheet",
        lambda: state.fingerprint(state.scenario()) + str(sheet["status"].tolist()),
        sheet[["factor", "status", "entry"]].reset_index(drop=True),
        lambda rows: {
            "report.worksheet": {
                keys[row.factor]: row.entry for row in rows.fillna("").itertuples() if row.entry.strip()
            }
        },
        {"factor": "Factor", "status": "Status", "entry": st.column_config.TextColumn("Your finding", width="large")},
        num_rows="fixed",
        disabled=["factor", "status"],
        height="content",
    )
    display.caption(worksheet.DISCLAIMER)
    display.download("Worksheet (CSV)", "worksheet.csv", partial(to_csv, sheet))


def show() -> None:
    result = state.route_risk()
    scenario = result.scenario
    display.title("A report to file")
    display.heading("Studies to include", "Each uses the settings on its own page.")
    with st.container(horizontal=True, gap="medium"):
        for study, label in _STUDIES.items():
            controls.tied(
                st.checkbox, label, f"include-{study}", scenario.get(study) is not None, partial(_include, study)
            )
    controls.words(
        "Handling notice, for every page",
        "report.notice",
        placeholder="Optional, such as: Need to know only",
        max_chars=200,
    )
    # A download cannot show a message, so what the report will need is tried first.
    inputs.receptors_of(scenario), inputs.accidents_of(scenario)
    if scenario.service:
        state.remembered("service", scenario, compare_service)
    with st.container(horizontal=True):
        display.download("PDF report", "route-risk.pdf", partial(render, result, ".pdf"), type="primary")
        display.download("HTML report", "route-risk.html", partial(render, result, ".html"), type="primary")
        for label, name in (_TABLES | (_LAYERS if result.has_map else {})).items():
            display.download(label, name, partial(render, result, name[name.rindex(".") :]))
    _worksheet(result)
