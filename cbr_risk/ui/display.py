"""Putting text, tables, charts and maps on a page. All text goes through `plain`, so users' words are never markup."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import streamlit as st
from streamlit_folium import st_folium

from cbr_risk.geo.sphere import as_text
from cbr_risk.views.charts import Chart
from cbr_risk.views.layers import Bounds, MapView
from cbr_risk.views.tables import Shown
from cbr_risk.views.text import Figure
from cbr_risk.views.webmap import centre_and_zoom, web_map

_STYLED_ROWS = 3000
_TYPES = {".pdf": "application/pdf", ".html": "text/html", ".csv": "text/csv", ".toml": "application/toml"}


def plain(text: str) -> str:
    """Text that Streamlit's Markdown shows as it is.

    Streamlit finds emoji codes, icons and web addresses even after escaping, so an unseen word joiner breaks them up.
    """
    broken = re.sub(r"(:(?=[\w+/-])|www(?=\.)|@)", "\\1\u2060", text)
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", broken).replace("\n", "  \n")


def title(text: str, lead: str = "") -> None:
    st.subheader(plain(text), anchor=False)
    if lead:
        finding(lead)


def finding(text: str) -> None:
    st.markdown(f"##### {plain(text)}", anchors=False)


def heading(text: str, note: str = "") -> None:
    st.markdown(f"**{plain(text)}**" + (f" &nbsp; :gray[{plain(note)}]" if note else ""))


def caption(text: str) -> None:
    if text:
        st.caption(plain(text))


def bullets(lines: Iterable[str]) -> None:
    st.markdown("\n".join(f"- {plain(line)}" for line in lines if line))


def warning(*lines: str) -> None:
    if lines:
        st.warning("  \n".join(map(plain, lines)))


def error(text: str) -> None:
    st.error(plain(text))


def figures(entries: list[Figure]) -> None:
    for column, (label, value, detail) in zip(st.columns(len(entries)), entries, strict=True):
        column.metric(plain(label), value, plain(detail) or None, delta_color="off", delta_arrow="off", border=True)


def table(shown: Shown, rows: int = 10, **options: Any) -> Any:
    formats = {
        label: shown.formats[label] for label, numeric in zip(shown.frame, shown.numeric, strict=True) if numeric
    }
    frame = shown.frame.assign(**{label: cells for label, cells in shown.text().items() if label not in formats})
    data = frame.style.format(formats, na_rep="") if len(frame) <= _STYLED_ROWS else shown.text()
    height = 35 * (min(len(frame), rows) + 1) + 3
    return st.dataframe(data, hide_index=True, height=height, row_height=35, placeholder="", **options)


def wrapped_table(shown: Shown) -> None:
    """A table of sentences, which wrap rather than being cut off."""
    st.table(shown.text().map(plain).rename(columns=plain), hide_index=True)


def chart(name: str, drawn: Chart, note: str = "") -> None:
    heading(name, note)
    st.altair_chart(drawn, width="stretch")


def map_view(
    view: MapView,
    key: str,
    height: int = 480,
    on_click: Callable[[str], None] | None = None,
    focus: Bounds | None = None,
) -> None:
    """Only a map with `on_click`, which gets "lat, lon", ever reruns the page; panning never does."""

    def clicked() -> None:
        if on_click and (point := st.session_state[key].get("last_clicked")):
            on_click(as_text(np.array([(point["lng"] + 180) % 360 - 180, point["lat"]])))

    key = f"map-{key}-{bool(on_click)}"
    centre, zoom = centre_and_zoom(focus, height=height) if focus else (None, None)
    events = ["last_clicked"] if on_click else []
    st_folium(web_map(view), key, height, None, events, zoom=zoom, center=centre, on_change=clicked, render=False)


def download(label: str, name: str, make: Callable[[], bytes | str], **options: Any) -> None:
    """The file is made only when the button is pressed, and pressing it reruns nothing."""
    kind = _TYPES.get("." + name.rpartition(".")[2], "application/octet-stream")
    st.download_button(label, make, name, kind, on_click="ignore", icon=":material/download:", **options)


@contextmanager
def progress() -> Iterator[Callable[[float, str], None]]:
    slot = st.empty()

    def report(share: float, step: str) -> None:
        slot.progress(min(share, 1.0), plain(step))

    try:
        yield report
    finally:
        slot.empty()
