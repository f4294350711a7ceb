"""Williston to Philadelphia: analysis, the map, alternatives and the budget problem."""

import folium
import shapely
from common import LONG_ROUTE, bare_dijkstra, report, seconds

import cbr_risk
from cbr_risk.geo.exposure import exposure_of
from cbr_risk.studies import corridor, pathfinding, scoring
from cbr_risk.studies.route_risk import with_design
from cbr_risk.views import maps, webmap


def forget_routes() -> None:
    pathfinding.find_journey.cache_clear()
    corridor.corridor_along.cache_clear()
    scoring._release_probability.cache_clear()


def forget_all() -> None:
    forget_routes()
    exposure_of.cache_clear()


def polyline_map(result: cbr_risk.RouteRisk) -> str:
    """The plain way: a PolyLine with a pop-up for each segment, and no basemap, network or labels."""
    canvas = folium.Map(tiles=None)
    for row, shape in zip(result.segment_table().to_dict("records"), result.segments.geometry, strict=True):
        popup = "<br>".join(f"{key}: {value}" for key, value in list(row.items())[-12:])
        folium.PolyLine(shapely.get_coordinates(shape)[:, ::-1].tolist(), popup=popup).add_to(canvas)
    return canvas.get_root().render()


def main() -> None:
    result, bare = cbr_risk.analyze(LONG_ROUTE), bare_dijkstra()
    report("Bare `networkx.dijkstra_path`", f"{bare * 1000:.0f} ms")
    whole = seconds(lambda: cbr_risk.analyze(LONG_ROUTE), 15, forget_all)
    report(
        f"Routing, cutting, population and scoring of {len(result.segments):,} segments",
        f"{whole * 1000:.0f} ms, {whole / bare:.1f} × bare",
        "5 × bare",
    )
    speeds = iter(range(31, 80))
    retrain = seconds(lambda: cbr_risk.analyze(LONG_ROUTE.updated({"train.speed_mph": next(speeds)})))
    report("The same after changing only the train", f"{retrain * 1000:.0f} ms")

    ours, plain = seconds(lambda: webmap.map_page(maps.route_map(result))), seconds(lambda: polyline_map(result), 3)
    report(
        "Building the map, against a PolyLine and pop-up per segment",
        f"{ours:.2f} s against {plain:.1f} s, {plain / ours:.0f} × faster",
        "20 × faster",
    )

    filling = seconds(lambda: corridor.exposure_for(LONG_ROUTE).fill(), 1)
    report("Exposure of the whole network, once", f"{filling:.1f} s")
    for label, cap in (("All alternatives", None), ("All alternatives, when a 25% detour cap binds", 0.25)):
        capped = LONG_ROUTE.updated({"alternatives.max_detour": cap})
        took = seconds(lambda: cbr_risk.alternative_routes(capped), 5, forget_routes)  # noqa: B023
        report(label, f"{took:.2f} s, {took / bare:.0f} × bare", "30 × bare")

    track = [
        {"from_mile": 30 * i, "to_mile": 30 * i + 30, "track_class": 2 + i % 4, "signaled": i % 3 > 0}
        for i in range(60)
    ]
    charted = with_design(LONG_ROUTE, "CPC-1232").updated({"route.track": track, "budget.dollars_per_year": 4e6})
    took = seconds(lambda: cbr_risk.plan_budget(charted), 3, forget_routes)
    report(
        "One budget, with all five measures on offer",
        f"{took:.1f} s, gap {cbr_risk.plan_budget(charted).optimality_gap:.4%}",
        "5 s",
    )


if __name__ == "__main__":
    main()
