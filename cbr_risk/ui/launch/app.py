"""The script that `cbr-risk app` runs. Streamlit puts its folder on the import path, so it has one to itself."""

from cbr_risk.ui.main import main

main()
