"""The editable table of track attributes by mile."""

from typing import Any

import pandas as pd
import streamlit as st

from cbr_risk.readers.table import table_of
from cbr_risk.readers.track import TRACK_SYNONYMS, track_rows
from cbr_risk.sections import TrackRow
from cbr_risk.studies.corridor import journey_of, track_on
from cbr_risk.studies.inputs import track_of
from cbr_risk.ui import controls, display, state

_TYPES = {
    "from_mile": float, "to_mile": float, "track_class": float, "signaled": "str", "mgt": "str", "speed_mph": float,
    "speed_reduction": float,
}  # fmt: skip


def _cells(row: TrackRow) -> dict[str, Any]:
    density = {True: ">=20", False: "<20", None: None}[row.dense] if row.mgt is None else f"{row.mgt:.10g}"
    return row.model_dump() | {"signaled": {True: "yes", False: "no", None: None}[row.signaled], "mgt": density}


def _changes(rows: pd.DataFrame) -> dict[str, Any]:
    track = track_rows(table_of("Track table", rows, TRACK_SYNONYMS)) if len(rows) else None
    if state.scenario().route.track_along:
        state.keep_for_going_back()
    return {"route.track": track, "route.track_along": None}


def _current_rows() -> tuple[TrackRow, ...]:
    scenario = state.scenario()
    return track_on(scenario, journey_of(scenario)) if scenario.route.track_along else track_of(scenario)[0]


def show() -> None:
    if along := state.scenario().route.track_along:
        display.caption(
            f"Your table was made for {' – '.join(along.stops)}. Below is the part of it that this route shares; "
            "editing "
            "that replaces the whole."
        )
        st.button("No, its miles count along this route", on_click=state.apply, args=({"route.track_along": None},))
    rows = pd.DataFrame([_cells(row) for row in _current_rows()], columns=list(_TYPES)).astype(_TYPES)
    display.caption(
        "Miles count from the origin. Leave blank what you do not know: it takes the network's value, or the national "
        "average. You can paste from a spreadsheet, or load a track chart on the Data page."
    )
    column = st.column_config
    columns = {
        "from_mile": column.NumberColumn("From mile"),
        "to_mile": column.NumberColumn("To mile"),
        "track_class": column.NumberColumn("FRA class", step=1),
        "signaled": column.SelectboxColumn("Signaled", options=["yes", "no"]),
        "mgt": column.TextColumn("Traffic, MGT", help='Million gross tons a year, or "<20" or ">20".'),
        "speed_mph": column.NumberColumn("Speed limit, mph"),
        "speed_reduction": column.NumberColumn("Speed cut (0 to 1)", help="Used only on the Mitigation page."),
    }
    controls.editor("track", _current_rows, rows, _changes, columns)
    controls.switch("This table is illustrative, not real track data", "route.illustrative")
