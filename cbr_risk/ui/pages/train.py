"""The consist, what a derailment does to it, and where its tank cars should stand."""

from typing import Any

import pandas as pd
import streamlit as st

from cbr_risk.model.cars import COMMODITIES, DEFAULT_TONS, TANK_CAR_TONS
from cbr_risk.studies.derailment import Derailment, compare_placements, correlation_effect, derailment
from cbr_risk.studies.route_risk import records, with_design
from cbr_risk.studies.service import PLACEMENT_NAMES
from cbr_risk.ui import controls, display, state
from cbr_risk.views import charts, tables, text


def _choose_commodity(label: str) -> None:
    name = next(name for name, commodity in COMMODITIES.items() if commodity.label == label)
    scenario, changes = state.scenario(), dict[str, Any]({"train.commodity": name})
    if name == "custom":
        changes |= {"train.consist": scenario.train.blocks, "model.radius_miles": scenario.radius_miles}
    else:
        consist = with_design(scenario, COMMODITIES[name].car).train.consist
        changes |= {"train.consist": consist, "train.capacity_gallons": None, "model.radius_miles": None}
    state.apply(changes)


def _settings() -> None:
    commodity, columns = COMMODITIES[state.scenario().train.commodity], st.columns(4)
    with columns[0]:
        labels = [one.label for one in COMMODITIES.values()]
        controls.tied(
            st.selectbox,
            "Commodity",
            "commodity",
            commodity.label,
            _choose_commodity,
            options=labels,
            help="Sets the car, capacity and radius.",
        )
    with columns[1]:
        controls.choice("Service", "train.service", {"unit": "Unit train", "manifest": "Manifest train"})
    with columns[2]:
        controls.choice(
            "Cause of derailment", "model.cause", text.CAUSES, help="For this page only. Routes count all causes."
        )
    with columns[3]:
        controls.choice(
            "Tank car placement",
            "train.placement",
            {k: v.capitalize() for k, v in PLACEMENT_NAMES.items() if k != "middle"},
        )
    display.caption(commodity.source)


def _consist() -> None:
    train, column = state.scenario().train, st.column_config
    left, right = st.columns(2, gap="large")
    with left:
        display.heading("Consist", "Front to back.")
        rows = pd.DataFrame([block.model_dump() for block in train.blocks]).astype(
            {"count": float, "gross_tons": float}
        )
        usual = ", ".join(f"{kind} {tons:g}" for kind, tons in DEFAULT_TONS.items())
        columns = {
            "kind": column.SelectboxColumn("Kind", options=[*DEFAULT_TONS, *train.catalogue]),
            "count": column.NumberColumn("Count", step=1),
            "gross_tons": column.NumberColumn("Gross tons each"),
        }
        _editor("consist", "blocks", rows, columns)
        display.caption(
            f"Blank weights are assumed, in tons: {usual}, tank car {TANK_CAR_TONS:g}. "
            "Loaded and empty cars cannot release."
        )
    with right:
        display.heading("Your own tank car designs")
        types = {"name": "str", "cpr_at_26_mph": float, "capacity_gallons": float}
        rows = pd.DataFrame([design.model_dump() for design in train.designs], columns=list(types)).astype(types)
        columns = {
            "name": column.TextColumn("Name"),
            "cpr_at_26_mph": column.NumberColumn(
                "Release probability at 26 mph", help="DOT-117 is 0.029; DOT-111 is 0.196."
            ),
            "capacity_gallons": column.NumberColumn("Gallons"),
        }
        _editor("designs", "designs", rows, columns)
        controls.number(
            "Capacity of other tank cars, gallons",
            "train.capacity_gallons",
            500,
            default=COMMODITIES[train.commodity].capacity_gallons,
        )


def _editor(key: str, source: str, rows: pd.DataFrame, columns: dict[str, Any]) -> None:
    """A table that follows the train's `source` and writes its `key`. A blank cell takes its default."""

    def changes(edited: pd.DataFrame) -> dict[str, Any]:
        return {f"train.{key}": [{k: v for k, v in row.items() if v is not None} for row in records(edited)]}

    controls.editor(key, lambda: state.scenario().get(f"train.{source}"), rows, changes, columns)


def _distributions(result: Derailment) -> None:
    label = "Show the papers' approximation, which treats positions as independent"
    rough = result.independent_positions() if controls.lasting(st.toggle, label, "approximation", False) else None
    (a, b), (c, d) = st.columns(2, gap="large"), st.columns(2, gap="large")
    with a:
        display.chart("Tank cars releasing", charts.distribution(result.cars_releasing, "Tank cars releasing", rough))
        if rough is not None:
            display.caption(text.approximation_finding(result.cars_releasing, rough))
    with b:
        if result.mean_gallons:
            display.chart("Gallons released", charts.gallons_curve(result))
    with c:
        display.chart("Vehicles derailed", charts.distribution(result.outcome.vehicles_derailed, "Vehicles derailed"))
    with d:
        display.chart(
            "Tank cars derailed", charts.distribution(result.outcome.tank_cars_derailed, "Tank cars derailed")
        )


def show() -> None:
    scenario = state.scenario()
    result = state.remembered("derailment", scenario, derailment)
    display.title("If this train derails, what happens?", text.derailment_finding(result))
    display.figures(text.derailment_figures(result))
    display.warning(*result.warnings)
    _settings()
    display.chart("The train", charts.consist_profile(result), text.HIGH_HAZARD if result.high_hazard else "")
    _consist()
    _distributions(result)
    display.heading(
        "Where should the tank cars go?",
        "Within the buffer rule of 49 CFR 174.85. Safest has the fewest cars releasing on average.",
    )
    display.table(tables.shown(state.remembered("placements", scenario, compare_placements)))
    display.heading("Do cars fail together?")
    controls.number("Correlation between releases", "model.release_correlation", 0.05, width=240)
    display.table(tables.shown(state.remembered("correlation", scenario, correlation_effect)))
    display.caption(f"{text.CORRELATION} {text.parameter_set(scenario)}")
