"""A route's segments with their track and population: everything that does not depend on the train."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import geopandas as gpd
import numpy as np
import pandas as pd

from cbr_risk import wording
from cbr_risk.arrays import IntArray
from cbr_risk.errors import InputError
from cbr_risk.geo import exposure as sources
from cbr_risk.geo.exposure import Exposure, exposure_of
from cbr_risk.geo.network import TRACK_COLUMNS
from cbr_risk.geo.regions import regions
from cbr_risk.geo.segments import WGS84, build_segments
from cbr_risk.model.rates import DENSE_MGT
from cbr_risk.readers.table import NOT_READ
from cbr_risk.scenario import Scenario
from cbr_risk.sections import Course, SegmentRow, TrackAttributes, TrackRow
from cbr_risk.studies import inputs
from cbr_risk.studies.carryover import carried_track
from cbr_risk.studies.pathfinding import Journey, find_journey

ILLUSTRATIVE = "The track data is illustrative: made up to show the method, not the railroad's real track."
_ATTRIBUTES = (*TRACK_COLUMNS, "speed_reduction")


@dataclass(frozen=True, eq=False)
class Corridor:
    segments: gpd.GeoDataFrame
    warnings: tuple[str, ...]
    #: None for a segments table, which has no map.
    journey: Journey | None = None


def _attributes(rows: Sequence[TrackAttributes]) -> pd.DataFrame:
    table = pd.DataFrame(
        [[getattr(row, name) for name in _ATTRIBUTES] for row in rows], columns=_ATTRIBUTES, dtype=float
    )
    dense = table["dense"].mask(table["mgt"].notna(), (table["mgt"] >= DENSE_MGT).astype(float))
    return table.assign(track_class=table["track_class"].clip(upper=5), dense=dense)


def _row_at(rows: Sequence[TrackRow], miles: np.ndarray) -> IntArray:
    """Which of these sorted rows holds each mile, or -1."""
    row = np.searchsorted([row.from_mile for row in rows], miles, side="right") - 1
    return np.where(miles < np.array([row.to_mile for row in rows])[row], row, -1)


def _population_warnings(segments: pd.DataFrame, own_file: bool) -> list[str]:
    miles, found = segments.groupby("population_source")["miles"].sum(), []
    total = wording.miles(miles.sum())
    if own_file and (uncovered := miles.drop(sources.FILE, errors="ignore").sum()):
        found.append(
            f"The population file does not cover {wording.miles(uncovered)} of the {total} miles; "
            "bundled data is used there."
        )
    if sources.TOWNS_ONLY in miles:
        found.append(
            f"Population data is thin for {wording.miles(miles[sources.TOWNS_ONLY])} miles in Canada or Mexico: it has "
            "towns of about 500 people or more, and no rural residents. Risk there is understated outside towns. A "
            "population file mends this."
        )
    if sources.NO_DATA in miles:
        found.append(
            f"There is no population data for {wording.miles(miles[sources.NO_DATA])} of the {total} miles. People "
            "there are unknown, not absent, and are missing from the totals. Supply a population file."
        )
    return found


def _implausible_population(segments: pd.DataFrame, exposure: Exposure) -> list[str]:
    """A warning if the user's file is far from the bundled US data, as the wrong column or kind of file would be."""
    pieces = segments["piece"].to_numpy()
    compared = (exposure.source[pieces] == 0) & (regions()["country"] == "US").to_numpy()[exposure.region[pieces]]
    miles, pieces = segments["miles"].to_numpy()[compared], pieces[compared]
    if miles.sum() < 10:
        return []
    bundled = exposure_of(exposure.network, None, exposure.radius_miles).fill(pieces)
    own, usual = (np.average(one.persons[pieces], weights=miles) for one in (exposure, bundled))
    if usual / 2.5 <= own <= usual * 2.5:
        return []
    return [
        f"The population file puts {wording.people(own)} people near the average mile that it covers, and the bundled "
        f"data {wording.people(usual)}. Check that it counts residents, in areas no larger than census tracts."
    ]


@lru_cache(maxsize=16)
def corridor_along(journey: Journey, exposure: Exposure, track: tuple[TrackRow, ...]) -> Corridor:
    """The journey's segments. What the track table gives takes the place of what the network has."""
    rows = sorted(track, key=lambda row: row.from_mile)
    breaks = np.array([mile for row in rows for mile in (row.from_mile, row.to_mile)], dtype=float)
    segments = build_segments(exposure, journey.spans, breaks)
    segments["speed_reduction"] = np.nan
    warnings = [*journey.warnings, *_population_warnings(segments, exposure.population is not None)]
    warnings += _implausible_population(segments, exposure) if exposure.population else []
    if rows:
        given = _attributes(rows).reindex(_row_at(rows, (segments["from_mile"] + segments["miles"] / 2).to_numpy()))
        given = given.reset_index(drop=True)
        segments.loc[given["dense"].notna(), "mgt"] = np.nan
        segments[list(_ATTRIBUTES)] = given.fillna(segments[list(_ATTRIBUTES)])
        end = segments["to_mile"].iloc[-1]
        if rows[-1].to_mile > end + 1:
            warnings.append(
                f"The track table runs to mile {rows[-1].to_mile:g}, but the route ends at mile {end:.1f}. Its miles "
                "must count from the origin, not be railroad mileposts."
            )
    return Corridor(segments, tuple(warnings), journey)


def _from_table(rows: Sequence[SegmentRow]) -> Corridor:
    miles = np.array([row.miles for row in rows])
    ends = np.concatenate([[0.0], np.cumsum(miles)])
    table = pd.DataFrame({"from_mile": ends[:-1], "to_mile": ends[1:], "miles": miles}).join(_attributes(rows))
    table = table.assign(
        **dict.fromkeys(("town", "county", "state", "owner", "subdivision"), ""),
        persons_exposed=[row.persons_exposed for row in rows],
        population_source="segments table",
    )
    return Corridor(gpd.GeoDataFrame(table, geometry=[None] * len(rows), crs=WGS84), ())


def exposure_for(scenario: Scenario) -> Exposure:
    return exposure_of(inputs.network_of(scenario), inputs.population_of(scenario)[0], scenario.radius_miles)


def journey_of(scenario: Scenario, course: Course | None = None) -> Journey:
    """The way that the scenario's route, or another course, runs."""
    course = course or scenario.route
    return find_journey(inputs.network_of(scenario, course), course.stops, course.avoid, course.path)


def charted_journey(scenario: Scenario) -> Journey | None:
    """The route that the track table's miles count along; None if it cannot be found on this network."""
    try:
        return journey_of(scenario, scenario.route.track_along)
    except InputError:
        return None


def track_on(scenario: Scenario, journey: Journey) -> tuple[TrackRow, ...]:
    """The scenario's track table, in this journey's miles."""
    track = inputs.track_of(scenario)[0]
    charted = charted_journey(scenario) if track else None
    return carried_track(track, charted, journey) if charted else ()


def corridor_of(scenario: Scenario, journey: Journey | None = None) -> Corridor:
    """The scenario's corridor, or that of another journey with the scenario's data."""
    route, unread = scenario.route, [note for note in inputs.table_notes(scenario) if note.startswith(NOT_READ)]
    if route.segments is not None:
        corridor, track = _from_table(inputs.segments_of(scenario)[0]), None
    else:
        journey = journey or journey_of(scenario)
        track = track_on(scenario, journey)
        corridor = corridor_along(journey, exposure_for(scenario), track)
    notes = [ILLUSTRATIVE] if route.illustrative and track != () else []
    if route.track and route.track_along and track is not None and track != inputs.track_of(scenario)[0]:
        shared = sum(row.to_mile - row.from_mile for row in track)
        notes.append(
            f"The track table was made for another route ({' – '.join(route.track_along.stops)}). It applies to the "
            f"{wording.miles(shared)} miles that this one shares with it."
        )
    return replace(corridor, warnings=(*notes, *unread, *corridor.warnings))
