"""Upload widgets. A file is tried on its own first, so a failed import leaves the data in use as it was."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import streamlit as st

from cbr_risk.errors import ChoiceError, InputError
from cbr_risk.files import SHAPEFILE_PARTS
from cbr_risk.readers.accidents import read_accidents
from cbr_risk.readers.casualties import read_casualties
from cbr_risk.readers.download import Dataset
from cbr_risk.readers.parameters import read_parameters
from cbr_risk.readers.receptors import read_receptors
from cbr_risk.readers.table import TABLE_SUFFIXES
from cbr_risk.readers.track import read_segments, read_track
from cbr_risk.scenario import FILE_KEYS
from cbr_risk.studies import inputs
from cbr_risk.ui import controls, display, faults, state

_FORMATS = (
    "Shapefile (zipped, or all its parts), GeoJSON, GeoPackage, zipped geodatabase, GeoParquet, KML, KMZ, CSV or Excel"
)


@dataclass
class _Proposal:
    """A network or population file on trial, with the answers that the user has given about it."""

    name: str | None
    staged: bool = False
    answers: dict[str, Any] = field(default_factory=dict)
    error: InputError | None = None


def _main_files(paths: list[Path]) -> list[Path]:
    return [
        path for path in paths if path.suffix.lower() not in (*SHAPEFILE_PARTS[1:], ".qpj", ".sbn", ".sbx", ".xml")
    ] or paths[:1]


def use_file(key: str, value: str | Sequence[str] | None, **other: Any) -> None:
    """Put a file in the scenario. The user has just chosen it, so no earlier checksum applies."""
    names = [value] if isinstance(value, str) else value or ()
    checksums = {name: digest for name, digest in state.scenario().checksums.items() if name not in names}
    state.apply({key: value, "checksums": checksums, **other})


def propose(dataset: Dataset, name: str | None, staged: bool = False) -> None:
    st.session_state[f"proposal-{dataset}"] = _Proposal(name, staged)


def receive(dataset: Dataset) -> None:
    note = _FORMATS + (", census text files or GeoTIFF." if dataset == "population" else ".")
    if dropped := controls.uploaded(f"Or upload a {dataset} file", dataset, (), several_files=True):
        with faults.shown():
            mains = _main_files(state.session().workspace.stage(dataset, dropped))
            if mains[1:]:
                raise InputError(f"{mains[0].name} and {mains[1].name} are separate data sets. Upload one at a time.")
            propose(dataset, mains[0].name, staged=True)
    display.caption(note)


def settle(dataset: Dataset) -> None:
    """Try the proposed file. Use it if it reads; otherwise say why, and ask what is needed."""
    proposal: _Proposal | None = st.session_state.get(f"proposal-{dataset}")
    if proposal is None:
        return
    workspace = state.session().workspace
    resets = ("network", "route.railroads", "route.path") if dataset == "network" else ("route.population_column",)
    settings = dict.fromkeys(resets) | proposal.answers
    if proposal.error is None:
        try:
            trial = state.scenario().updated({f"route.{dataset}": proposal.name, **settings})
            trial = workspace.confine(trial, workspace.staging(dataset) if proposal.staged else None)
            with display.progress() as report, st.spinner("Reading…", show_time=True):
                inputs.whole_network(trial, report) if dataset == "network" else inputs.population_of(trial)
        except InputError as error:
            proposal.error = error
        else:
            if proposal.staged:
                workspace.accept(dataset)
            use_file(f"route.{dataset}", proposal.name, **settings)
            del st.session_state[f"proposal-{dataset}"]
            st.rerun()

    def answer(key: str, value: str) -> None:
        proposal.answers[key], proposal.error = value, None

    subject = proposal.error.subject if isinstance(proposal.error, ChoiceError) else ""
    faults.show(proposal.error, lambda value: answer(subject, value))
    if "network.crs" in str(proposal.error):
        controls.tied(
            st.text_input,
            "Its coordinate system",
            "crs",
            "",
            lambda code: answer("network.crs", code),
            placeholder="EPSG:3815",
            width=240,
        )
    display.caption("The data in use has not changed.")


def _files(
    label: str, key: str, suffixes: Sequence[str], check: Callable[[Path], object], several: bool = False
) -> None:
    """Upload, list and remove the files at one key of the scenario."""
    workspace, value = state.session().workspace, state.value_of(key)
    names = list(value) if several else [value] * bool(value)
    with faults.shown():
        if dropped := controls.uploaded(label, key, suffixes, several):
            paths = _main_files(workspace.stage(key, dropped))
            try:
                with st.spinner("Reading…"):
                    for path in paths:
                        check(path)
                    workspace.accept(key, [path.name for path in paths if key == "community.accidents"])
            finally:
                workspace.discard(key)
            use_file(key, list(dict.fromkeys([*names, *(path.name for path in paths)])) if several else paths[0].name)
            st.rerun()
    with st.container(horizontal=True):
        for name in names:
            rest = [other for other in names if other != name] or None
            st.button(
                display.plain(name),
                key=f"remove-{key}-{name}",
                icon=":material/close:",
                help="Stop using this file",
                on_click=use_file,
                args=(key, rest),
            )


def receptors() -> None:
    _files(
        "Add receptors: a table with latitude and longitude, or a GIS file",
        "community.receptors",
        (),
        read_receptors,
        several=True,
    )


def accidents() -> None:
    _files(
        "Add FRA accident files",
        "community.accidents",
        TABLE_SUFFIXES,
        lambda path: read_accidents([path]),
        several=True,
    )


def casualty_table() -> None:
    display.caption(
        "Columns: gallons, casualties, and optionally minutes, land (urban, suburban, rural) and wind (low, medium, "
        "high)."
    )
    _files("Casualty table", "service.casualty_table", TABLE_SUFFIXES, read_casualties)


def parameter_file() -> None:
    _files("Or load a parameter file from cbr-risk calibrate", "model.parameters", (".toml",), read_parameters)


def _table(label: str, key: str, read: Callable[[Path], tuple[Any, list[str]]], cleared: Sequence[str]) -> None:
    """A table whose rows go into the scenario itself, so that a saved scenario needs no file beside it."""
    with faults.shown():
        if dropped := controls.uploaded(label, key, TABLE_SUFFIXES):
            (path,) = state.session().workspace.stage(key, dropped)
            rows, notes = read(path)
            state.keep_for_going_back()
            state.apply({key: rows, "route.illustrative": False, "route.track_along": None} | dict.fromkeys(cleared))
            state.session().news.append(" ".join([f"{path.name}: {len(rows):,} rows read.", *notes]))
            st.rerun()


def track_chart() -> None:
    _table(
        f"A track chart, in miles from {display.plain(next(iter(state.scenario().route.stops), 'the origin'))}",
        "route.track",
        read_track,
        ("route.segments",),
    )


def segments_table() -> None:
    _table(
        "Or a segments table, in place of a map",
        "route.segments",
        read_segments,
        ("route.stops", "route.track", "route.path"),
    )


def missing_files() -> None:
    """Ask for the files that an opened scenario names and that are not here."""
    scenario, missing = state.scenario(), []
    for name in scenario.file_names:
        try:
            scenario.path_of(name)
        except InputError:
            missing.append(name)
    if not missing:
        return
    display.warning(f"This scenario needs {', '.join(missing)}.")
    if dropped := controls.uploaded("Upload the missing files", "missing", (), several_files=True):
        state.session().workspace.stage("missing", dropped)
        state.session().workspace.accept("missing", scenario.community.accidents)
        st.rerun()
    changes: dict[str, Any] = {}
    for key in FILE_KEYS:
        if (value := scenario.get(key)) in missing:
            changes[key] = None
        elif key.startswith("community."):
            changes[key] = [name for name in value if name not in missing]
    st.button("Go on without them", on_click=state.apply, args=(changes,))
