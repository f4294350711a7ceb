"""The frame around every page."""

from contextlib import suppress
from pathlib import Path

import streamlit as st

from cbr_risk.errors import InputError
from cbr_risk.studies.inputs import whole_network
from cbr_risk.ui import display, faults, sidebar, state
from cbr_risk.ui.pages import (
    alternatives,
    community,
    compare,
    data,
    mitigation,
    portfolio,
    report,
    route,
    service,
    train,
    uncertainty,
)

_HERE = Path(__file__).parent
PAGES = {
    "Route": route,
    "Community": community,
    "Train": train,
    "Service": service,
    "Alternatives": alternatives,
    "Mitigation": mitigation,
    "Uncertainty": uncertainty,
    "Compare": compare,
    "Portfolio": portfolio,
    "Data": data,
    "Report": report,
}


def _messages() -> None:
    now = state.session()
    while now.news:
        st.info(display.plain(now.news.pop(0)))
    if now.refused:
        display.error(f"Not applied: {now.refusal} The results below are for the last valid inputs.")
        st.button("Discard that entry", on_click=state.replace, args=(now.scenario,))


def main() -> None:
    st.set_page_config("CBR-Risk", str(_HERE / "icon.svg"), layout="wide", initial_sidebar_state=285)
    st.logo(str(_HERE / "logo.svg"), size="large", icon_image=str(_HERE / "icon.svg"))
    st.html(_HERE / "style.css")
    pages = [
        st.Page(module.show, title=name, url_path=name.lower(), default=module is route)
        for name, module in PAGES.items()
    ]
    page = st.navigation(pages, position="top")
    with faults.shown():
        state.start()
        sidebar.show()
        with st.container(key="messages"):
            _messages()
            with suppress(InputError), display.progress() as report_progress:  # a page that needs the network says why
                whole_network(state.scenario(), report_progress)
        page.run()
