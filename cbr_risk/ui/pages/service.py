"""Unit against manifest trains."""

import pandas as pd
import streamlit as st

from cbr_risk.model.causes import CAR, CAUSE_GROUPS, TON, TRAIN
from cbr_risk.studies.service import PLACEMENT_NAMES, compare_service
from cbr_risk.ui import controls, display, faults, imports, state
from cbr_risk.views import charts, tables


def _demand() -> None:
    fields = {
        "Tank cars to move": ("tank_cars", 100),
        "Cars in a manifest train": ("manifest_cars", 5),
        "Of which tank cars": ("manifest_tank_cars", 5),
        "Intermediate yards": ("intermediate_yards", 1),
    }
    for column, (label, (key, step)) in zip(st.columns(4), fields.items(), strict=True):
        with column:
            controls.number(
                label,
                f"service.{key}",
                step,
                disabled=key == "intermediate_yards" and bool(state.value_of("service.yard_stops")),
            )


def _options() -> None:
    left, right = st.columns(2)
    with left:
        controls.several(
            "Tank car placements to compare",
            "service.placements",
            {k: v for k, v in PLACEMENT_NAMES.items() if k != "as-entered"},
        )
        controls.several("Switching to compare", "service.switching", {"alone": "alone", "en-masse": "en masse"})
        stops = (*state.scenario().route.stops[1:-1], *state.value_of("service.yard_stops"))
        controls.several(
            "Yards at waypoints, in place of a count", "service.yard_stops", {stop: stop for stop in stops}
        )
    with right:
        controls.choice(
            "Main-line rate",
            "service.rates",
            {"three-factor": "Three-factor (Liu 2017)", "cause-based": "By cause (Kang 2022)"},
        )
        controls.choice(
            "Yard type", "service.yard_type", {"unspecified": "Unspecified", "flat": "Flat", "hump": "Hump"}
        )
        controls.number("Weight of a manifest train's other cars, tons", "service.other_car_tons", 5)


def _metrics() -> None:
    display.caption(
        "Kang does not say which measure each cause scales with. These are a model-labelled assumption; change any."
    )
    assumed, chosen = {group.name: group.metric for group in CAUSE_GROUPS}, state.value_of("service.cause_metrics")
    controls.editor(
        "causes",
        lambda: state.value_of("service.cause_metrics"),
        pd.DataFrame((assumed | chosen).items(), columns=["cause", "metric"]),
        lambda rows: {
            "service.cause_metrics": {name: metric for name, metric in rows.to_numpy() if metric != assumed[name]}
        },
        {
            "cause": st.column_config.TextColumn("Cause group", disabled=True),
            "metric": st.column_config.SelectboxColumn("Scales with", options=[TRAIN, TON, CAR], required=True),
        },
        num_rows="fixed",
    )


def show() -> None:
    display.title("One unit train, or several manifest trains?")
    _demand()
    with st.expander("Placement, switching, yards and rates"):
        _options()
    with faults.shown():
        result = state.remembered("service", state.scenario("service"), compare_service)
        display.finding(result.finding)
        display.chart("Where each option's risk comes from", charts.service_risk(result))
        display.table(tables.service_options(result), 16)
        if result.options[0].casualties_by_minutes:
            display.heading("Expected casualties by response time")
            display.table(tables.casualties_by_time(result), 16)
        display.warning(*result.warnings)
        display.bullets(result.assumptions)
        display.heading("Leading causes on the main line", "Share of derailments, by Kang's cause-based rates.")
        display.table(tables.leading_causes(result))
    with st.expander("Your own casualty table"):
        imports.casualty_table()
        controls.number(
            "Minutes to evacuate",
            "service.response_minutes",
            10,
            width=240,
            disabled=not state.value_of("service.casualty_table"),
        )
    with st.expander("What each cause scales with"):
        _metrics()
