"""One place's view of a route: its towns, a chosen point, schools and hospitals, and a spot on the track."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
import shapely

from cbr_risk import wording
from cbr_risk.arrays import FloatArray
from cbr_risk.errors import InputError
from cbr_risk.geo.exposure import NO_DATA, SOURCES, people_near
from cbr_risk.geo.places import Place, find_place, normalise
from cbr_risk.geo.snapping import MAX_SNAP_MILES
from cbr_risk.geo.sphere import circles, local_scale, miles_between
from cbr_risk.model.risk import chance_within
from cbr_risk.studies import inputs
from cbr_risk.studies.derailment import derailment
from cbr_risk.studies.route_risk import RouteRisk

Area = Literal["town", "county", "state"]
LONG_RUN_YEARS = 30


def require_map(result: RouteRisk) -> None:
    if not result.has_map:
        raise InputError("This needs a route with stops on a map, and the scenario has a segments table instead.")


def _find_near(result: RouteRisk, place: str) -> Place:
    """A place; by a bare name, the town on the route rather than its namesakes."""
    on_route = [
        town for town in result.segments["town"].unique() if normalise(town.rpartition(",")[0]) == normalise(place)
    ]
    return find_place(on_route[0] if len(on_route) == 1 else place)


def risk_by_area(result: RouteRisk, area: Area) -> pd.DataFrame:
    """Miles, releases and risk of the track in each county or state, or nearest to each town. Most risk first."""
    require_map(result)
    if area not in get_args(Area):
        raise InputError(f'"{area}" is not a kind of area. Use "town", "county" or "state".')
    names = result.segments[area].replace("", "Outside the US" if area == "county" else "Elsewhere")
    table = result.segments.groupby(names)[["miles", "releases_per_year", "persons_affected_per_year", "share"]].sum()
    table["years_between_releases"] = 1 / table["releases_per_year"]
    return table.sort_values("persons_affected_per_year", ascending=False).reset_index()


def nearest_on_route(result: RouteRisk, points: FloatArray) -> pd.DataFrame:
    """For each point: the nearest `segment`, the `lon`, `lat` and route `mile` there, and `miles_away`."""
    lines, rows = result.segments.geometry.to_numpy(), []
    middles = result.segments[["lon", "lat"]].to_numpy()
    start, length = (result.segments[name].to_numpy() for name in ("from_mile", "miles"))
    for point in points:
        scale = local_scale(point[1])
        near = np.argsort(np.square((middles - point) * scale).sum(axis=1))[:12]
        flat = shapely.transform(lines[near], lambda xy, point=point, scale=scale: (xy - point) * scale)
        best = np.argmin(shapely.distance(flat, shapely.Point(0, 0)))
        along = np.nan_to_num(shapely.line_locate_point(flat[best], shapely.Point(0, 0), normalized=True))
        foot = point + shapely.get_coordinates(flat[best].interpolate(along, normalized=True))[0] / scale
        rows.append(
            (near[best], *foot, start[near[best]] + along * length[near[best]], float(miles_between(point, foot)))
        )
    return pd.DataFrame(rows, columns=["segment", "lon", "lat", "mile", "miles_away"])


def track_within(
    result: RouteRisk, points: FloatArray, radius_miles: float
) -> tuple[np.ndarray, np.ndarray, FloatArray]:
    """Each (point, segment) pair that comes within the radius, and the share of the segment that does."""
    lines, zones = result.segments.geometry.to_numpy(), circles(points, radius_miles)
    point, segment = shapely.STRtree(lines).query(zones, predicate="intersects")
    inside = shapely.length(shapely.intersection(zones[point], lines[segment]))
    return point, segment, inside / np.maximum(shapely.length(lines[segment]), 1e-15)


def zone_chances(result: RouteRisk, points: FloatArray) -> pd.DataFrame:
    """The chance that each point lies in an evacuation zone: that of a release on the track within the radius of it."""
    require_map(result)
    point, segment, share = track_within(result, points, result.scenario.radius_miles)
    per_year = np.bincount(point, share * result.segments["releases_per_year"].to_numpy()[segment], len(points)).astype(
        float
    )
    return pd.DataFrame(
        {"yearly_chance": chance_within(per_year, 1), "chance_in_30_years": chance_within(per_year, LONG_RUN_YEARS)}
    )


def receptors_at_risk(result: RouteRisk) -> pd.DataFrame:
    """The scenario's receptors that an evacuation zone can reach, likeliest first."""
    receptors = inputs.receptors_of(result.scenario)[0]
    table = receptors.join(zone_chances(result, receptors[["lon", "lat"]].to_numpy())).query("yearly_chance > 0")
    table = table.sort_values("yearly_chance", ascending=False).reset_index(drop=True)
    return table.join(nearest_on_route(result, table[["lon", "lat"]].to_numpy())[["mile", "miles_away"]])


@dataclass(frozen=True)
class PlaceRisk:
    place: Place
    miles_away: float
    yearly_chance: float
    chance_in_30_years: float


def place_risk(result: RouteRisk, place: str) -> PlaceRisk:
    """The chance that a town's centre, or a point "lat, lon", lies in an evacuation zone."""
    found = _find_near(result, place)
    chances = zone_chances(result, found.point[None, :]).iloc[0]
    return PlaceRisk(
        found, float(nearest_on_route(result, found.point[None, :])["miles_away"].iloc[0]), *map(float, chances)
    )


@dataclass(frozen=True, eq=False)
class SpotBrief:
    """A release at one spot on the track."""

    route: RouteRisk
    point: FloatArray
    mile: float
    segment: pd.Series
    #: None where there is no population data.
    residents: float | None
    receptors: pd.DataFrame
    #: The median and the 99th percentile of a release here. None unless the load is a flammable liquid.
    likely_gallons: float | None
    rare_gallons: float | None
    yearly_chance: float

    @property
    def title(self) -> str:
        return f"Mile {self.mile:.1f}" + (f", near {self.segment['town']}" if self.segment["town"] else "")


def spot_brief(result: RouteRisk, place: str) -> SpotBrief:
    """What a release at the point of the route nearest to `place` would mean."""
    require_map(result)
    scenario, found = result.scenario, _find_near(result, place)
    near = nearest_on_route(result, found.point[None, :]).iloc[0]
    if near["miles_away"] > MAX_SNAP_MILES:
        raise InputError(
            f"{found.label} is {wording.distance(near['miles_away'])} from the route. Pick a spot on or near it."
        )
    point, segment = near[["lon", "lat"]].to_numpy(dtype=float), result.segments.iloc[int(near["segment"])]
    residents, source, _ = people_near(inputs.population_of(scenario)[0], point[None, None, :], scenario.radius_miles)
    receptors = inputs.receptors_of(scenario)[0]
    receptors = receptors.assign(miles_away=miles_between(receptors[["lon", "lat"]].to_numpy(), point))
    outcome = derailment(scenario.updated({"train.speed_mph": float(segment["speed_mph"]), "model.cause": "all"}))
    return SpotBrief(
        route=result,
        point=point,
        mile=float(near["mile"]),
        segment=segment,
        residents=None if SOURCES[source[0]] == NO_DATA else float(residents[0]),
        receptors=receptors[receptors["miles_away"] <= scenario.radius_miles].sort_values("miles_away"),
        likely_gallons=outcome.spill(0.5),
        rare_gallons=outcome.spill(0.99),
        yearly_chance=float(zone_chances(result, point[None, :])["yearly_chance"].iloc[0]),
    )
