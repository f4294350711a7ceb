"""Showing bad input, with the means to mend it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import streamlit as st

from cbr_risk.errors import ChoiceError, InputError, NoPathError
from cbr_risk.studies.inputs import network_of
from cbr_risk.ui import display, state
from cbr_risk.views import maps


def _is_in_scenario(subject: str) -> bool:
    """Whether a choice is about a stop, or about the layer or column of a file in use."""
    return subject in (*state.scenario().route.stops, "network.layer", "route.population_column")


def _mend_route(wrong: str, right: str) -> None:
    route = state.scenario().route
    if wrong in route.stops:
        state.reroute({"route.stops": [right if stop == wrong else stop for stop in route.stops]})
    else:
        state.apply({wrong: right})


def show(error: InputError, choose: Callable[[str], None] | None = None) -> None:
    """The message; a button for each candidate, if there are some; and the gap, if there is one."""
    display.error(str(error))
    if isinstance(error, ChoiceError) and (choose or _is_in_scenario(error.subject)):
        subject = error.subject
        with st.container(horizontal=True):
            for at, name in enumerate(error.candidates[:30]):
                pick = choose or (lambda right: _mend_route(subject, right))
                st.button(display.plain(name), key=f"choice-{subject}-{at}-{bool(choose)}", on_click=pick, args=(name,))
    if isinstance(error, NoPathError) and error.gap:
        with suppress(InputError):
            display.map_view(maps.network_map(network_of(state.scenario()), error.gap), "gap")


@contextmanager
def shown(choose: Callable[[str], None] | None = None) -> Iterator[None]:
    """Let the rest of the page go on after bad input in this part of it."""
    try:
        yield
    except InputError as error:
        show(error, choose)
