"""The map of each kind of result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from cbr_risk import wording
from cbr_risk.arrays import FloatArray
from cbr_risk.errors import InputError
from cbr_risk.geo.exposure import NO_DATA, TOWNS_ONLY
from cbr_risk.geo.network import Network
from cbr_risk.geo.places import Place
from cbr_risk.geo.sphere import miles_between
from cbr_risk.studies.alternatives import Alternatives
from cbr_risk.studies.budget import BudgetPlan
from cbr_risk.studies.community import SpotBrief
from cbr_risk.studies.mitigation import share_within
from cbr_risk.studies.pathfinding import Journey
from cbr_risk.studies.portfolio import Portfolio
from cbr_risk.studies.route_risk import RouteRisk
from cbr_risk.views import palette, tables
from cbr_risk.views.charts import route_colours
from cbr_risk.views.layers import Bounds, Key, Lines, MapView, Markers, backdrop, bounds_of, chained

RISK_TITLE = "Persons affected a year, per mile"
_BADGES = 10
_MAX_PORTFOLIO_SHAPES = 15_000


def _written(values: pd.Series, write: Callable[[Any], str], missing: str = "") -> np.ndarray:
    """Each value as text, writing each distinct one once."""
    codes, distinct = pd.factorize(values)
    return np.array([*map(write, distinct.tolist()), missing], dtype=object)[codes]


def _segment_popups(result: RouteRisk) -> pd.DataFrame:
    segments, scenario = result.segments, result.scenario
    given = " (illustrative)" if scenario.route.illustrative else " (given)"

    def attribute(column: str, write: Callable[[Any], str]) -> np.ndarray:
        return _written(segments[column], lambda value: write(value) + given, "unknown (average assumed)")

    def rounded(values: pd.Series, write: Callable[[float], str]) -> np.ndarray:
        step = 10.0 ** (np.floor(np.log10(values.where(values > 0, 1.0))) - 2)
        return _written((values / step).round() * step, write)

    density = attribute("dense", lambda dense: "20 MGT or more" if dense else "under 20 MGT")
    people = rounded(segments["persons_exposed"], wording.people)
    people[segments["population_source"] == TOWNS_ONLY] += " (towns only; rural residents unknown)"
    people[segments["population_source"] == NO_DATA] = "unknown (no population data)"
    per = "car derailed" if scenario.model.chain == "per-car" else "derailment"
    return pd.DataFrame(
        {
            "title": _written(segments["town"], lambda town: f"Near {town}" if town else "Segment"),
            "Miles": [f"{a:.2f} to {b:.2f}" for a, b in segments[["from_mile", "to_mile"]].to_numpy().tolist()],
            "Railroad": (segments["owner"] + " " + segments["subdivision"]).str.strip(),
            "Track class": attribute("track_class", "{:.0f}".format),
            "Signals": attribute("signaled", lambda signaled: "signaled" if signaled else "dark"),
            "Traffic density": np.where(segments["mgt"].notna(), attribute("mgt", "{:g} MGT".format), density),
            "Speed": _written(segments["speed_mph"], "{:.3g} mph".format),
            "Derailment rate": rounded(
                segments["derailment_rate"], lambda v: f"{wording.number(v)} per billion ton-miles"
            ),
            "Release probability": rounded(
                segments["release_probability"], lambda v: f"{wording.percent(v, 3)} per {per}"
            ),
            f"People within {wording.distance(scenario.radius_miles)}": people,
            "Risk": rounded(
                segments["persons_affected_per_year"], lambda v: f"{wording.number(v)} persons affected a year"
            ),
            "Share of route risk": rounded(segments["share"], wording.percent),
            "Rank": [
                f"{rank:,} of {len(segments):,}{', a hotspot' if hot else ''}"
                for rank, hot in zip(segments["rank"].tolist(), segments["hotspot"].tolist(), strict=True)
            ],
        },
        dtype=object,
    )


def _journey(result: RouteRisk) -> Journey:
    if result.corridor.journey is None:
        raise InputError("A segments table has no geometry, so there is no map. Give route.stops instead.")
    return result.corridor.journey


def _stops(journey: Journey) -> Markers:
    points = np.array([stop.point for stop in journey.stops])
    return Markers("Stops", points, "stop", palette.INK, [stop.label for stop in journey.stops])


def _whole(result: RouteRisk) -> np.ndarray:
    return chained(result.segments.geometry.to_numpy(), np.zeros(len(result.segments)))


def _risk_keys(breaks: FloatArray) -> list[Key]:
    return [Key(*entry) for entry in zip(palette.risk_labels(breaks), palette.RISK, strict=True)][::-1]


def route_map(result: RouteRisk, like: RouteRisk | None = None) -> MapView:
    """The route by risk per mile, with its hotspots outlined and numbered. `like` lends its colour classes."""
    journey, segments = _journey(result), result.segments
    shapes, hot = segments.geometry.to_numpy(), segments["hotspot"].to_numpy()
    breaks = palette.risk_breaks((like or result).segments["risk_per_mile"].to_numpy())
    colours = palette.risk_colours(segments["risk_per_mile"].to_numpy(), breaks)
    outline, top = chained(shapes[hot], np.cumsum(~hot)[hot]), result.hotspots.head(_BADGES)
    popups = tables.hotspots(result, _BADGES).text().drop(columns=["Rank", "Town"], errors="ignore")
    popups.insert(0, "title", [f"Hotspot {rank}: {town}" for rank, town in zip(top["rank"], top["town"], strict=True)])
    return MapView(
        bounds=bounds_of(shapes),
        network=journey.network,
        lines=[
            Lines("Hotspots", outline, palette.INK, 15),
            Lines("Hotspots", outline, "#ffffff", 9.5),
            Lines("Route", shapes, colours, np.where(hot, 7, 3.5).tolist(), popups=_segment_popups(result)),
        ],
        markers=[
            _stops(journey),
            Markers(
                "Hotspots", top[["lon", "lat"]].to_numpy(), "badge", palette.INK, [str(r) for r in top["rank"]], popups
            ),
        ],
        legend_title=RISK_TITLE,
        legend=[
            *_risk_keys(breaks),
            Key(f"Outlined: {wording.percent(result.scenario.model.hotspot_share)} of the risk", palette.INK, 10),
        ],
        radius_miles=result.scenario.radius_miles,
        band=_whole(result),
    )


def hotspot_bounds(result: RouteRisk, rank: int) -> Bounds:
    hotspot, segments = result.hotspots.iloc[rank - 1], result.segments
    inside = (segments["from_mile"] >= hotspot["from_mile"]) & (segments["to_mile"] <= hotspot["to_mile"])
    return bounds_of(segments.geometry.to_numpy()[inside], 2 * result.scenario.radius_miles)


def with_dots(view: MapView, name: str, table: pd.DataFrame, colour: str) -> MapView:
    """The view with a dot for each row of a table that has `lon` and `lat`."""
    if table.empty:
        return view
    dots = Markers(name, table[["lon", "lat"]].to_numpy(), "dot", colour, popups=tables.shown(table).text())
    return replace(view, markers=[*view.markers, dots], legend=[*view.legend, Key(name, colour, 0)])


def spot_map(brief: SpotBrief, view: MapView, place: Place | None = None) -> MapView:
    """The view, closed in on a spot's evacuation circle and the place that it was picked for."""
    markers = [Markers("Spot", brief.point[None, :], "stop", palette.ALERT, [""])]
    if place and miles_between(place.point, brief.point) > 0.05:
        markers.append(Markers("Spot", place.point[None, :], "stop", palette.ACCENT, [place.label]))
    around = bounds_of(shapely.points([marker.points[0] for marker in markers]), 1.5 * view.radius_miles)
    return replace(
        view,
        bounds=around,
        circle=brief.point,
        markers=[*view.markers, *markers],
        legend=[*view.legend, Key("The release and its zone", palette.ALERT, 0)],
    )


def alternatives_map(result: Alternatives) -> MapView:
    colours, popups = route_colours(result), tables.routes(result).text()
    drawn = [(at, route) for at, route in enumerate(result.routes) if route.name in colours]
    # Later routes are thinner and lie on top, so that shared track shows every route on it.
    widths = np.linspace(2 * len(drawn) + 1.5, 2.5, len(drawn)).tolist() if len(drawn) > 1 else [4.0]
    lines = [
        Lines(route.name, _whole(route.risk), colours[route.name], width, popups=popups.iloc[[at]])
        for (at, route), width in zip(drawn, widths, strict=True)
    ]
    journey = _journey(result.current)
    keys = [Key(route.name, colours[route.name], width) for (_, route), width in zip(drawn, widths, strict=True)]
    return MapView(
        bounds_of(np.concatenate([line.shapes for line in lines])),
        journey.network,
        lines,
        [_stops(journey)],
        "Routes",
        keys,
    )


def budget_map(plan: BudgetPlan) -> MapView:
    journey, segments, stretches = _journey(plan.route), plan.route.segments, plan.stretches
    shapes = segments.geometry.to_numpy()
    colours = {name: palette.KINDS[at % len(palette.KINDS)] for at, name in enumerate(stretches["measures"].unique())}
    shares = [share_within(segments, [ends]) for ends in stretches[["from_mile", "to_mile"]].to_numpy().tolist()]
    treated = [
        chained(shapes[share >= 0.5 * share.max()], np.zeros((share >= 0.5 * share.max()).sum()))[0] for share in shares
    ]
    popups = tables.shown(stretches, "measures", "town", "from_mile", "to_mile", "cost", "saving").text()
    lines = [
        Lines("Route", _whole(plan.route), palette.INK, 2),
        Lines("Plan", np.array(treated, dtype=object), stretches["measures"].map(colours).tolist(), 8, popups=popups),
    ]
    keys = [*(Key(name, colour, 7) for name, colour in colours.items()), Key("untreated", palette.INK, 2)]
    return MapView(bounds_of(shapes), journey.network, lines, [_stops(journey)], "The plan", keys)


def portfolio_map(result: Portfolio) -> MapView:
    """Risk summed over all flows. On a large portfolio, neighbouring pieces are shown together, at their mean."""
    track = result.track
    if track.empty:
        raise InputError("No flow could be run, so there is no map. Mend the rows that are reported.")
    shapes = track.geometry.to_numpy()
    ends = [shapely.get_coordinates(shapely.get_point(shapes, end)) for end in (0, -1)]
    apart = (
        np.concatenate([[True], np.abs(ends[0][1:] - ends[1][:-1]).max(axis=1) > 1e-6])
        | (track["flows"].diff() != 0).to_numpy()
    )
    run = np.cumsum(apart | (np.arange(len(track)) % (len(track) // _MAX_PORTFOLIO_SHAPES + 1) == 0))
    table = track.groupby(run).agg(
        {
            "town": "first",
            "flows": "first",
            "miles": "sum",
            "releases_per_year": "sum",
            "persons_affected_per_year": "sum",
        }
    )
    per_mile = (table["persons_affected_per_year"] / table["miles"]).to_numpy()
    breaks = palette.risk_breaks(per_mile)
    popups = tables.shown(table.assign(years_between_releases=1 / table.pop("releases_per_year"))).text()
    widths = (2.5 + 1.3 * np.searchsorted(breaks, per_mile, side="right")).tolist()
    lines = Lines("Summed risk", chained(shapes, run), palette.risk_colours(per_mile, breaks), widths, popups=popups)
    return MapView(bounds_of(shapes), result.network, [lines], legend_title=RISK_TITLE, legend=_risk_keys(breaks))


def network_map(network: Network, gap: Sequence[tuple[float, float]] = ()) -> MapView:
    """The network with the parts that are cut off from its longest; closed in on a gap, if one is given."""
    part_miles = np.bincount(network.component, network.miles)
    cut_off = np.flatnonzero(network.component > 0)
    cut_off = cut_off[np.argsort(network.component[cut_off], kind="stable")[:10_000]]
    part = network.component[cut_off]
    popups = pd.DataFrame(
        {"title": [f"Separate part {n}" for n in part], "Miles": map(wording.miles, part_miles[part])}
    )
    shapes = shapely.simplify(network.arc_lines()[cut_off], 1e-4, preserve_topology=False)
    lines = [
        Lines("Track", backdrop(network), palette.ACCENT, 1.5),
        Lines("Separate parts", shapes, palette.KINDS[1], 4, popups=popups),
    ]
    keys = [Key("Track", palette.ACCENT, 2), Key("Separate parts", palette.KINDS[1])]
    corners = shapely.points([network.points.min(axis=0), network.points.max(axis=0)])
    if not gap:
        return MapView(bounds_of(corners), network, lines, legend_title="Network", legend=keys)
    sides = np.array(gap)[:, ::-1]
    bridge = np.array([shapely.LineString(sides)], dtype=object)
    lines.append(Lines("Gap", bridge, palette.ALERT, 4, dashed=True))
    markers = [Markers("Gap", sides, "stop", palette.ALERT, ["Gap", ""])]
    return MapView(bounds_of(bridge), network, lines, markers, "Network", [*keys, Key("Gap", palette.ALERT)])
