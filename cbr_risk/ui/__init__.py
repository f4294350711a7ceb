"""The Streamlit app: widgets and layout only."""
