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
        st.session_state[f"left-out-{study}"] = state.scenario().get(study)
    section = st.session_state.get(f"left-out-{study}") or state.STARTING_SECTIONS[study]
    state.apply({study: section.model_dump() if wanted else None})


def _worksheet(result: RouteRisk) -> None:
    scenario = result.scenario
    display.heading(
        "49 CFR 172.820 worksheet", "Type your own findings in the last column. They are saved with the scenario."
    )
    routes_only = scenario.updated({"report": None})
    routes = (
        state.remembered("worksheet", routes_only, alternative_routes)
        if scenario.alternatives and result.has_map
        else None
    )
    sheet = worksheet.worksheet(worksheet.routes_to_compare(result, routes))
    keys = dict(zip(sheet["factor"], sheet.index, strict=True))
    controls.editor(
        "worksheet",
        lambda: state.fingerprint(state.scenario()) + str(sheet["entry"].tolist()),
        sheet.reset_index(drop=True),
        lambda rows: {
            "report.worksheet": {
                keys[row.factor]: row.entry for row in rows.fillna("").itertuples() if row.entry.strip()
            }
        },
        {"factor": "Factor", "status": "Status", "entry": st.column_config.TextColumn("Your finding", width="large")}
        | {name: st.column_config.TextColumn(width="medium" if routes else "large") for name in sheet.columns[2:-1]},
        num_rows="fixed",
        disabled=list(sheet.columns[:-1]),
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
