"""How sure the figures are, and which input matters most."""

import streamlit as st

from cbr_risk import wording
from cbr_risk.studies import uncertainty
from cbr_risk.ui import controls, display, state
from cbr_risk.views import charts, tables, text


def _range(label: str, key: str) -> None:
    ends = tuple(state.value_of(key))
    limits = {"min_value": min(0.25, ends[0]), "max_value": max(3.0, ends[1]), "step": 0.01}
    controls.tied(st.slider, label, key, ends, lambda entered: state.apply({key: entered}), format="×%.2f", **limits)


def show() -> None:
    result = state.route_risk()
    ranges = state.remembered("intervals", result.scenario, lambda _: uncertainty.intervals(result))
    low, high = map(wording.number, ranges.figures["persons_affected_per_year"])
    display.title(
        "How sure are these figures?", f"Nine draws in ten give between {low} and {high} persons affected a year."
    )
    display.figures(text.headline(result, ranges)[1:3])
    first, second, third, fourth = st.columns([3, 3, 1.3, 1.3], gap="medium")
    with first:
        _range("Release probability (assumed range)", "uncertainty.release_range")
    with second:
        _range("Population (assumed range)", "uncertainty.population_range")
    with third:
        controls.number("Draws", "uncertainty.draws", 1000)
    with fourth:
        controls.number("Seed", "uncertainty.seed")
    display.caption(uncertainty.LEAVES_OUT)
    swings = uncertainty.tornado(result)
    display.chart(
        "Which input matters most", charts.tornado(swings, result.persons_affected_per_year), "One input at a time."
    )
    display.chart("Risk curve", charts.risk_curve({"": result}, ranges), "The band is the 90% interval.")
    with st.expander("Liu 2017's derailment rates for 2005–2009, with their intervals"):
        display.table(tables.derailment_rates())
    display.warning(*result.warnings)
