"""The app's peak memory after visiting every page on the long route and making a PDF."""

import os
import tempfile
from pathlib import Path

from common import LONG_ROUTE, peak_mb, report
from streamlit.testing.v1 import AppTest

from cbr_risk.reports.export import render
from cbr_risk.ui.main import PAGES

SCRIPT = """
import streamlit as st
from cbr_risk.ui import main, sidebar, state
state.start()
sidebar.show()
main.PAGES[st.session_state.get("page", "Route")].show()
"""


def main() -> None:
    app = AppTest.from_string(SCRIPT, default_timeout=120).run()
    app.session_state["session"].scenario = LONG_ROUTE
    for page in PAGES:
        app.session_state["page"] = page
        assert not app.run().exception
    report("App, after every page", f"{peak_mb():,.0f} MB", "1,000 MB")
    render(app.session_state["session"].results["route"][1], ".pdf")
    report("App, after also making a PDF report", f"{peak_mb():,.0f} MB", "1,000 MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["CBR_RISK_CACHE"] = str(Path(scratch))
        main()
