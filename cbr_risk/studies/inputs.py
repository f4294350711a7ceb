"""What a scenario refers to, loaded. Inputs are kept in memory for as long as their files stay the same."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import pandas as pd

from cbr_risk import files
from cbr_risk.geo.network import Network, bundled_network
from cbr_risk.geo.population import Population
from cbr_risk.model.cars import COMMODITIES, DEFAULT_TONS, TANK_CAR_TONS
from cbr_risk.model.parameters import PUBLISHED, Parameters
from cbr_risk.model.placement import arrange
from cbr_risk.model.train import Formation, Vehicle
from cbr_risk.readers import limits
from cbr_risk.readers.accidents import Accidents, read_accidents
from cbr_risk.readers.network import NetworkSummary, Progress, read_network, silent
from cbr_risk.readers.parameters import read_parameters
from cbr_risk.readers.population import PopulationSummary, read_population
from cbr_risk.readers.receptors import read_receptors
from cbr_risk.readers.track import read_segments, read_track
from cbr_risk.scenario import Scenario
from cbr_risk.sections import Course, NetworkOptions, SegmentRow, TrackRow
from cbr_risk.validation import MAX_TOML_BYTES


@dataclass(frozen=True)
class _File:
    """A cache key: a file as it is now."""

    path: Path
    checksum: str
    progress: Progress = field(compare=False)


def _file(scenario: Scenario, name: str, progress: Progress = silent, limit: int = limits.MAX_FILE_BYTES) -> _File:
    path = scenario.path_of(name)
    limits.check_file(path, limit)
    return _File(path, files.checksum(path), progress)


@lru_cache(maxsize=2)
def _network(file: _File, options: str) -> tuple[Network, NetworkSummary]:
    network, summary = read_network(file.path, NetworkOptions.model_validate_json(options), file.progress)
    network.graph  # noqa: B018  (built as part of loading, so that the first route is quick)
    return network, summary


def whole_network(scenario: Scenario, progress: Progress = silent) -> tuple[Network, NetworkSummary | None]:
    """The network before any limit to railroads, and the summary of its import unless it is the bundled one."""
    if not scenario.route.network:
        return bundled_network(), None
    return _network(_file(scenario, scenario.route.network, progress), scenario.network.model_dump_json())


_limited = lru_cache(maxsize=2)(Network.limited_to)


def network_of(scenario: Scenario, course: Course | None = None) -> Network:
    """The track that the scenario's route, or another course, may use."""
    network, railroads = whole_network(scenario)[0], (course or scenario.route).railroads
    return _limited(network, railroads) if railroads else network


@lru_cache(maxsize=2)
def _population(file: _File, column: str | None) -> tuple[Population, PopulationSummary]:
    return read_population(file.path, column)


def population_of(scenario: Scenario) -> tuple[Population, PopulationSummary] | tuple[None, None]:
    route = scenario.route
    return _population(_file(scenario, route.population), route.population_column) if route.population else (None, None)


@lru_cache(maxsize=4)
def _track(file: _File) -> tuple[tuple[TrackRow, ...], list[str]]:
    return read_track(file.path)


def track_of(scenario: Scenario) -> tuple[tuple[TrackRow, ...], list[str]]:
    track = scenario.route.track
    if isinstance(track, str):
        return _track(_file(scenario, track, limit=limits.MAX_SMALL_TABLE_BYTES))
    return track or (), []


@lru_cache(maxsize=4)
def _segments(file: _File) -> tuple[tuple[SegmentRow, ...], list[str]]:
    return read_segments(file.path)


def segments_of(scenario: Scenario) -> tuple[tuple[SegmentRow, ...], list[str]]:
    segments = scenario.route.segments
    if isinstance(segments, str):
        return _segments(_file(scenario, segments, limit=limits.MAX_SMALL_TABLE_BYTES))
    return segments or (), []


def table_notes(scenario: Scenario) -> list[str]:
    """How the track or segments file was read."""
    return [*track_of(scenario)[1], *segments_of(scenario)[1]]


@lru_cache(maxsize=4)
def _parameters(file: _File) -> Parameters:
    return read_parameters(file.path)


def parameters_of(scenario: Scenario) -> Parameters:
    name = scenario.model.parameters
    return _parameters(_file(scenario, name, limit=MAX_TOML_BYTES)) if name else PUBLISHED


@lru_cache(maxsize=8)
def _receptors(file: _File) -> tuple[pd.DataFrame, list[str]]:
    return read_receptors(file.path)


def receptors_of(scenario: Scenario) -> tuple[pd.DataFrame, list[str]]:
    read = {name: _receptors(_file(scenario, name)) for name in scenario.community.receptors}
    if not read:
        return pd.DataFrame({"name": [], "kind": [], "size": [], "lon": [], "lat": []}), []
    notes = [f"{name}: {note}" for name, (_, found) in read.items() for note in found]
    return pd.concat([frame for frame, _ in read.values()], ignore_index=True), notes


@lru_cache(maxsize=2)
def _accidents(sources: tuple[_File, ...]) -> Accidents:
    return read_accidents([file.path for file in sources])


def accidents_of(scenario: Scenario) -> Accidents | None:
    names = scenario.community.accidents
    return _accidents(tuple(_file(scenario, name) for name in names)) if names else None


def has_pressure_cars(scenario: Scenario) -> bool:
    used = {block.kind for block in scenario.train.blocks}
    return any(car.pressure for name, car in scenario.train.catalogue.items() if name in used)


def formation_of(scenario: Scenario) -> Formation:
    """The train as entered."""
    train, vehicles = scenario.train, list[Vehicle]()
    usual_capacity = train.capacity_gallons or COMMODITIES[train.commodity].capacity_gallons
    for block in train.blocks:
        tons = block.gross_tons or DEFAULT_TONS.get(block.kind, TANK_CAR_TONS)
        design = train.catalogue.get(block.kind)
        tank = (design.cpr_at_26_mph, design.capacity_gallons or usual_capacity) if design else (0.0, 0.0)
        vehicles += [Vehicle(block.kind, tons, *tank)] * block.count
    unit = train.service == "unit"
    return Formation(tuple(vehicles), unit, parameters_of(scenario), scenario.model.release_correlation)


def formations_of(scenario: Scenario) -> tuple[Formation, ...]:
    """The train as it runs: one formation, or several equally likely ones."""
    return arrange(formation_of(scenario), scenario.train.placement, scenario.train.speed_mph)
