"""From a scenario's stops to a path over its network."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import cKDTree

from cbr_risk import wording
from cbr_risk.arrays import FloatArray
from cbr_risk.errors import InputError, NoPathError
from cbr_risk.geo.network import Network
from cbr_risk.geo.places import Place, find_place, towns
from cbr_risk.geo.routing import Path, Router, Span, length, shortest_router
from cbr_risk.geo.segments import cut
from cbr_risk.geo.snapping import MAX_SNAP_MILES, Spot, pinned_spot, snap_stops
from cbr_risk.geo.sphere import as_text, miles_between, to_xyz
from cbr_risk.sections import Avoid

_FAR_STOP_MILES = 3.0
_STRAY_PIN_MILES = 0.05
_SHORTEST_ROUTE_MILES = 0.01


@dataclass(frozen=True, eq=False)
class Journey:
    network: Network
    stops: tuple[Place, ...]
    spots: list[Spot]
    spans: list[Span]
    warnings: tuple[str, ...]


@lru_cache(maxsize=4)
def open_track(network: Network, avoid: tuple[Avoid, ...]) -> FloatArray:
    """Each piece's routing penalty per mile: infinite where it is to be avoided."""
    penalty = network.penalty_per_mile.copy()
    for rule in avoid:
        if rule.to:
            ends = snap_stops(network, [find_place(rule.place), find_place(rule.to)])
            if spans := shortest_router(network).leg(*ends):
                pieces = cut(network, spans)[0]
                penalty[pieces[1:-1] if len(pieces) > 2 else pieces] = np.inf  # the places themselves stay reachable
        else:
            points = network.locate(network.piece_measures(np.arange(len(penalty)), np.array([0.0, 0.5, 1.0])))
            penalty[miles_between(points, find_place(rule.place).point).min(axis=1) <= rule.radius_miles] = np.inf
    return penalty


def router_for(network: Network, avoid: tuple[Avoid, ...]) -> Router:
    return Router(network, open_track(network, avoid)) if avoid else shortest_router(network)


def path_warnings(stops: tuple[Place, ...], spots: list[Spot], path: Path) -> tuple[str, ...]:
    found = [stop.note for stop in stops if stop.note]
    for stop, spot, (trimmed, kept) in zip(stops, spots, path.spurs, strict=True):
        if spot.offset > _FAR_STOP_MILES:
            found.append(f"{stop.label} is {wording.distance(spot.offset)} from the nearest connected track.")
        if trimmed > 1:
            found.append(
                f"The route passes {stop.label} without the {wording.distance(trimmed)} of spur that lead to it."
            )
        if kept > 0.1:
            found.append(f"The route runs {wording.distance(kept)} out and back to reach {stop.label}.")
    return tuple(found)


def _blocked(stops: tuple[Place, ...], avoid: tuple[Avoid, ...]) -> NoPathError:
    for rule in avoid:
        for stop in stops:
            if not rule.to and miles_between(stop.point, find_place(rule.place).point) <= rule.radius_miles:
                return NoPathError(
                    f"{stop.label} lies inside the area avoided around {rule.place}, so there is no route. Shrink the "
                    "radius or move the stop."
                )
    return NoPathError(
        f"Avoiding {wording.listing((rule.place for rule in avoid), separator='; ')} cuts the network: "
        "no route is left "
        f"from {stops[0].label} to {stops[-1].label}. Shrink or remove what is avoided."
    )


def _pinned(router: Router, stops: tuple[Place, ...], spots: list[Spot], pins: tuple[str, ...]) -> Path:
    network = router.network
    connected = network.component == network.component[spots[0].arc]
    through = [pinned_spot(network, find_place(pin).point, connected) for pin in pins]
    spans = router.through([spots[0], *through, spots[-1]], trim=False).spans
    mend = "Remove route.path and adopt a route again."
    if max(spot.offset for spot in through) > _STRAY_PIN_MILES:
        raise InputError(f"route.path does not lie on this network. {mend}")
    track = network.locate(cut(network, spans)[1])
    for stop in stops[1:-1]:
        if miles_between(track, stop.point).min() > MAX_SNAP_MILES + 10:
            raise InputError(f"route.path does not pass {stop.label}. {mend}")
    return Path(spans, [(0.0, 0.0)] * len(stops))


def sample_stops(network: Network) -> list[str]:
    """Two stops that work on this network: its largest town, and a large one far from that; else two of its ends."""
    points = network.points_of(network.component == 0)
    where = towns()[["lon", "lat"]].to_numpy()
    served = np.flatnonzero(np.isfinite(cKDTree(to_xyz(points)).query(to_xyz(where), distance_upper_bound=1.0)[0]))
    if len(served) < 2:
        return [as_text(points[0]), as_text(points[np.argmax(miles_between(points, points[0]))])]
    miles = miles_between(where[served], where[served[0]])
    return towns()["label"].iloc[[served[0], served[np.argmax(miles >= miles.max() / 2)]]].tolist()


@lru_cache(maxsize=16)
def find_journey(network: Network, names: tuple[str, ...], avoid: tuple[Avoid, ...], pins: tuple[str, ...]) -> Journey:
    if not names:
        raise InputError(
            'There is no route. Give an origin and a destination (in a scenario, stops = ["Buffalo, NY", "Albany, NY"] '
            "under [route]), or a segments table."
        )
    stops = tuple(find_place(name) for name in names)
    spots, router = snap_stops(network, stops), router_for(network, avoid)
    try:
        path = _pinned(router, stops, spots, pins) if pins else router.through(spots)
    except NoPathError as error:
        raise _blocked(stops, avoid) from error
    if length(path.spans) < _SHORTEST_ROUTE_MILES:
        raise InputError(
            f"{stops[0].label} and {stops[-1].label} are the same point on the track. Choose stops farther apart."
        )
    return Journey(network, stops, spots, path.spans, path_warnings(stops, spots, path))
