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
from cbr_risk.studies.carryover import carried_over
from cbr_risk.studies.corridor import journey_of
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
    return current.updated({study: STARTING_SECTIONS[study].model_dump()}) if missing else current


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


def _route_key(of: Scenario) -> str:
    return (
        "track-"
        + hashlib.sha256(
            of.route.model_dump_json(include={"stops", "avoid", "railroads", "path"}).encode()
        ).hexdigest()[:16]
    )


def set_track_aside() -> None:
    """Keep the current route's track table, for when the user comes back to this route."""
    current = scenario()
    session().workspace.keep(_route_key(current), current if current.route.track else None)


def reroute(changes: Mapping[str, Any]) -> None:
    """Change the route. A track table counts miles along the old one, so it follows the track that the two share."""
    old, changes = scenario(), {"route.path": None, "route.segments": None, **changes}
    try:
        new = old.updated(changes)
    except InputError:
        return apply(changes)
    set_track_aside()
    changes |= {"route.track": None, "route.illustrative": False}
    if earlier := session().workspace.kept(_route_key(new)):
        return apply(changes | {"route.track": earlier.route.track, "route.illustrative": earlier.route.illustrative})
    with suppress(InputError):
        before, after = journey_of(old), journey_of(new)
        if before.spans == after.spans:
            return apply(changes | {"route.track": old.route.track, "route.illustrative": old.route.illustrative})
        if not old.route.illustrative:
            changes |= {"route.track": None} | carried_over(old, before, after)
    if old.route.track and not old.route.illustrative:
        session().news.append(
            "The track table now covers only track shared with the last route. "
            "Go back to that route to have all of it again."
        )
    return apply(changes)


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
