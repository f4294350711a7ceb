"""Widgets that are tied to keys of the scenario."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from cbr_risk.errors import InputError
from cbr_risk.ui import display, state


def tied(
    widget: Callable[..., Any], label: str, key: str, value: Any, change: Callable[[Any], None], /, **options: Any
) -> None:
    """A widget that always shows `value`, and calls `change` with what the user enters."""
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    widget(label, key=key, on_change=lambda: change(st.session_state[key]), **options)


def _setter(key: str, convert: Callable[[Any], Any] = lambda entered: entered) -> Callable[[Any], None]:
    return lambda entered: state.apply({key: convert(entered)})


def number(label: str, key: str, step: float = 1, *, default: float | None = None, **options: Any) -> None:
    """The scenario checks the range, so that its message can name the mend."""
    value = state.value_of(key)
    tied(
        st.number_input,
        label,
        key,
        float(default or 0 if value is None else value),
        _setter(key),
        step=float(step),
        **{"format": "%.10g"} | options,
    )


def percent(label: str, key: str, low: int = 0, high: int = 100, **options: Any) -> None:
    value = round(100 * state.value_of(key))
    limits = {"min_value": min(low, value), "max_value": max(high, value)}
    tied(st.slider, label, key, value, _setter(key, lambda entered: entered / 100), format="%d%%", **limits, **options)


def choice(
    label: str, key: str, choices: Mapping[Any, str], widget: Callable[..., Any] = st.selectbox, **options: Any
) -> None:
    """A choice of None restores the key's default."""
    value = state.value_of(key)
    by_label = {
        text: choice
        for choice, text in ({value: str(value)} | dict(choices) if value not in choices else choices).items()
    }
    shown = next(text for text, choice in by_label.items() if choice == value)
    tied(widget, label, key, shown, _setter(key, by_label.get), options=list(by_label), **options)


def several(label: str, key: str, choices: Mapping[str, str], **options: Any) -> None:
    tied(
        st.multiselect,
        label,
        key,
        list(state.value_of(key)),
        _setter(key),
        options=list(choices),
        format_func=choices.get,
        **options,
    )


def switch(label: str, key: str, **options: Any) -> None:
    tied(st.checkbox, label, key, bool(state.value_of(key)), _setter(key), **options)


def words(label: str, key: str, **options: Any) -> None:
    tied(
        st.text_input,
        label,
        key,
        state.value_of(key) or "",
        _setter(key, lambda entered: entered.strip() or None),
        **options,
    )


def lasting(widget: Callable[..., Any], label: str, key: str, default: Any, **options: Any) -> Any:
    """A widget whose value is no part of the scenario, but is kept when the user changes page."""
    store = f"lasting-{key}"
    tied(
        widget,
        label,
        key,
        st.session_state.get(store, default),
        lambda entered: st.session_state.update({store: entered}),
        **options,
    )
    return st.session_state.get(store, default)


def one_view(label: str, key: str, views: Mapping[str, Callable[[], None]]) -> None:
    """A row of names, and the view that is chosen. Unlike with tabs, the others are not worked out."""
    names = list(views)
    views[lasting(st.radio, label, key, names[0], options=names, horizontal=True, label_visibility="collapsed")]()


def set_lasting(key: str, value: Any) -> None:
    st.session_state[f"lasting-{key}"] = value


@dataclass
class _Draft:
    """An editor's rows. `source` is what the scenario held when they were last in step with it."""

    source: object
    start: pd.DataFrame
    rows: pd.DataFrame
    serial: int
    fault: str = ""


def editor(
    name: str,
    source: Callable[[], object],
    rows: pd.DataFrame,
    changes: Callable[[pd.DataFrame], Mapping[str, Any]],
    columns: Mapping[str, Any],
    **options: Any,
) -> None:
    """An editable table. Rows that are unfinished or wrong stay in it, with a message, until they are mended."""
    draft: _Draft | None = st.session_state.get(f"draft-{name}")
    if draft is None or draft.source != source():
        draft = st.session_state[f"draft-{name}"] = _Draft(source(), rows, rows, draft.serial + 1 if draft else 0)
    # Streamlit forgets the edits of a table whose columns change, so that must count as a new table too.
    key = f"editor-{name}-{draft.serial}-{hash(repr(columns))}"
    if key not in st.session_state:
        draft.start = draft.rows = draft.rows.reset_index(drop=True)
    options = {"hide_index": True, "num_rows": "dynamic", "placeholder": "", **options}
    edited = st.data_editor(draft.start, key=key, column_config=columns, **options)
    if not edited.equals(draft.rows):
        draft.rows = edited
        try:
            wanted = changes(edited.dropna(how="all"))
            state.scenario().updated(wanted)
            state.apply(wanted)
            draft.source, draft.fault = source(), ""
        except InputError as error:
            draft.fault = f"Not applied yet. {error}"
        st.rerun()
    if draft.fault:
        display.warning(draft.fault)


def uploaded(
    label: str, purpose: str, suffixes: Sequence[str], several_files: bool = False, **options: Any
) -> list[Any]:
    """Files that the user has just dropped. Each is handed over once, and the widget is then emptied."""
    serial = st.session_state.get(f"uploads-{purpose}", 0)

    def received() -> None:
        dropped = st.session_state[f"upload-{purpose}-{serial}"]
        st.session_state[f"dropped-{purpose}"] = dropped if several_files else [dropped] * bool(dropped)
        st.session_state[f"uploads-{purpose}"] = serial + 1

    kinds = [suffix.lstrip(".") for suffix in suffixes] or None
    st.file_uploader(
        label,
        kinds,
        accept_multiple_files=several_files,
        key=f"upload-{purpose}-{serial}",
        on_change=received,
        **options,
    )
    return st.session_state.pop(f"dropped-{purpose}", [])
