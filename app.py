"""Start the app from a checkout: `streamlit run app.py`."""

from cbr_risk.ui.main import main

main()
