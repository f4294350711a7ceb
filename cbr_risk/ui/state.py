"""The one scenario that all pages share, and the ways in which it changes."""

import hashlib
import re
import secrets
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from cbr_risk.errors import InputError
from cbr_risk.scenario import Scenario
from cbr_risk.sections import Alternatives, Budget, Mitigation, Service
from cbr_risk.studies.carryover import carried_measures
from cbr_risk.studies.corridor import charted_journey, journey_of
from cbr_risk.studies.route_risk import RouteRisk, analyze
from cbr_risk.ui.workspace import KEPT_DAYS, Workspace

Result = TypeVar("Result")
_COOKIE, _TAB = "cbr_risk_visitor", "w"
#: What a study's page starts from when the scenario has no section for it.
STARTING_SECTIONS = {
    "alternatives": Alternatives(max_detour=0.25),
    "mitigation": Mitigation(broken_rail_prevention=0.5),
    "budget": Budget(),
    "service": Service(),
}


@dataclass
class Session:
    visitor: str
    tab: str
    workspace: Workspace
    scenario: Scenario
    #: Entries that the scenario refused, and why. They stay in their widgets, and are tried again with each change.
    refused: dict[str, Any] = field(default_factory=dict)
    refusal: str = ""
    #: Shown once, at the top of the next run.
    news: list[str] = field(default_factory=list)
    results: dict[str, tuple[str, Any]] = field(default_factory=dict)


def _token(given: object) -> str:
    return given if isinstance(given, str) and re.fullmatch("[0-9a-f]{16,32}", given) else secrets.token_hex(16)


def start() -> None:
    """Find this visitor's workspace, by the browser's cookie and the tab's address, so that a link leaks nothing."""
    if "session" not in st.session_state:
        visitor, tab = _token(st.context.cookies.get(_COOKIE)), _token(st.query_params.get(_TAB))[:16]
        workspace = Workspace(visitor + tab)
        opened = workspace.kept("scenario") or workspace.confine(Scenario.example())
        st.session_state["session"] = Session(visitor, tab, workspace, opened)
    st.query_params[_TAB] = session().tab
    cookie = f"{_COOKIE}={session().visitor}; path=/; max-age={KEPT_DAYS * 86_400}; SameSite=Strict"
    with st.container(key="unseen"):
        st.html(f"<script>document.cookie = '{cookie}';</script>", unsafe_allow_javascript=True)


def session() -> Session:
    return st.session_state["session"]


def scenario(study: str = "") -> Scenario:
    """The scenario; for a `study`, with that study's section filled in."""
    current = session().scenario
    missing = study in STARTING_SECTIONS and current.get(study) is None
    if not missing:
        return current
    left_out = session().workspace.kept(f"left-out-{study}")
    with suppress(InputError):  # unless it names a design that has since been removed
        return current.updated({study: (left_out.get(study) if left_out else STARTING_SECTIONS[study]).model_dump()})
    return current.updated({study: STARTING_SECTIONS[study].model_dump()})


def value_of(key: str) -> Any:
    return session().refused.get(key, scenario(key.split(".")[0]).get(key))


def replace(new: Scenario) -> None:
    session().scenario, session().refused, session().refusal = new, {}, ""
    session().workspace.keep("scenario", new)


def apply(changes: Mapping[str, Any]) -> None:
    """Change the scenario. If it refuses, the last valid one stays, and so does what the user entered."""
    now, base = session(), session().scenario
    for study in {key.split(".")[0] for key in (*now.refused, *changes) if "." in key} & set(STARTING_SECTIONS):
        base = base.updated({study: scenario(study).get(study).model_dump()})
    waiting, refusal = {key: value for key, value in now.refused.items() if key not in changes}, now.refusal
    try:
        replace(base.updated({**waiting, **changes}))
    except InputError as error:
        try:
            replace(base.updated(changes))
            now.refused, now.refusal = waiting, refusal
        except InputError:
            now.refused, now.refusal = {**waiting, **changes}, str(error)


def reroute(changes: Mapping[str, Any]) -> None:
    """Change the route. The track table stays on the track that it was made for, wherever the route still uses that."""
    old, changes = scenario(), {"route.path": None, "route.segments": None, **changes}
    with suppress(InputError):
        new = old.rerouted(changes)
        changes["route.track_along"] = new.route.track_along
        after, charted = journey_of(new), charted_journey(new)
        if charted and charted.network is after.network and charted.spans == after.spans:
            changes["route.track_along"] = None
        elif new.route.track == Scenario.example().route.track and new.route.stops != old.route.stops:
            changes |= {"route.track": None, "route.track_along": None, "route.illustrative": False}
        changes |= carried_measures(old, journey_of(old), after)
    apply(changes)


def keep_for_going_back() -> None:
    """Call before a step that replaces something that the user entered."""
    session().workspace.keep("earlier", scenario())


def fingerprint(of: Scenario) -> str:
    return hashlib.sha256(f"{of.model_dump_json()}{of.current_checksums()}".encode()).hexdigest()[:16]


def remembered(name: str, of: Scenario, compute: Callable[[Scenario], Result]) -> Result:
    """A result, worked out again only when the scenario or one of its files has changed."""
    results, key = session().results, fingerprint(of)
    if results.get(name, ("", None))[0] != key:
        with st.spinner("Working…", show_time=True):
            results[name] = (key, compute(of))
    return results[name][1]


def route_risk() -> RouteRisk:
    return remembered("route", scenario(), analyze)
