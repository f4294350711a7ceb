"""Streamlit's options. .streamlit/config.toml repeats them for `streamlit run app.py`."""

from types import MappingProxyType

STREAMLIT_OPTIONS = MappingProxyType(
    {
        "server.address": "127.0.0.1",
        "server.showEmailPrompt": False,
        "server.fileWatcherType": "none",
        "server.maxUploadSize": 2000,
        "browser.gatherUsageStats": False,
        "client.toolbarMode": "minimal",
        "runner.magicEnabled": False,
        "theme.base": "light",
        "theme.primaryColor": "#0b5c8a",
        "theme.textColor": "#1c2530",
        "theme.baseFontSize": 15,
    }
)
