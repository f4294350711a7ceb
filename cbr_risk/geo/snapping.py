"""From a stop to a point on connected track."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from cbr_risk import wording
from cbr_risk.arrays import BoolArray, FloatArray, expand
from cbr_risk.errors import InputError, NoPathError
from cbr_risk.geo.network import PIN_SHARE, Network
from cbr_risk.geo.places import Place, describe
from cbr_risk.geo.sphere import METERS_PER_MILE, local_scale, miles_between, to_xyz

MAX_SNAP_MILES = 25.0
PIN_DECIMALS = 7
#: To reach connected track, a stop may pass over nearer track by a tenth of the trip, within these bounds.
_SLACK_MILES = (0.25, 10.0)


class Spot(NamedTuple):
    """A point `mile` along an arc, `offset` miles from the point that was asked for."""

    arc: int
    mile: float
    offset: float = 0.0


def position(network: Network, spot: Spot) -> FloatArray:
    return network.locate(np.asarray(network.base[spot.arc] + spot.mile))


def nearest_spots(
    network: Network, point: FloatArray, slack: float = 0.0, among: BoolArray | None = None
) -> dict[int, Spot]:
    """The nearest spot on each connected part that comes within `slack` miles of the nearest of all, which is first."""
    scale, (low, high) = local_scale(point[1]), network.bounds
    outside = np.maximum(np.maximum(low - point, point - high), 0) * scale
    at_least = np.hypot(outside[:, 0], outside[:, 1])
    if among is not None:
        at_least[~among] = np.inf
    likely = np.argmin(at_least)
    vertices = network.points[network.vertex_starts[likely] : network.vertex_starts[likely + 1]]
    arcs = np.flatnonzero(at_least <= np.linalg.norm((vertices - point) * scale, axis=1).min() + slack + 1e-9)

    which, step = expand(np.diff(network.vertex_starts)[arcs] - 1)
    arc = arcs[which]
    vertex = network.vertex_starts[arc] + step
    start, along = (
        (network.points[vertex] - point) * scale,
        (network.points[vertex + 1] - network.points[vertex]) * scale,
    )
    fraction = np.clip(-(start * along).sum(axis=1) / np.maximum((along * along).sum(axis=1), 1e-24), 0, 1)
    offset = np.linalg.norm(start + fraction[:, None] * along, axis=1)
    before, after = network.vertex_measures[vertex], network.vertex_measures[vertex + 1]
    mile = np.clip(before + fraction * (after - before) - network.base[arc], 0, network.miles[arc])

    order = np.argsort(offset, kind="stable")
    firsts = np.sort(np.unique(network.component[arc[order]], return_index=True)[1])
    return {
        int(network.component[arc[i]]): Spot(int(arc[i]), float(mile[i]), float(offset[i]))
        for i in order[firsts]
        if offset[i] <= offset[order[0]] + slack
    }


def nearest_spot(network: Network, point: FloatArray, among: BoolArray | None = None) -> Spot:
    return next(iter(nearest_spots(network, point, among=among).values()))


def pinned_spot(network: Network, point: FloatArray, among: BoolArray) -> Spot:
    """The spot that a pin stands for. Most are an arc's own pin point, which tells apart arcs drawn over each other."""
    arcs = np.flatnonzero(among & (np.abs(network.pin_points - point).max(axis=1) <= 10.0**-PIN_DECIMALS))
    if len(arcs):
        return Spot(int(arcs[0]), float(PIN_SHARE * network.miles[arcs[0]]))
    return nearest_spot(network, point, among)


def _too_far(network: Network, stop: Place, spot: Spot) -> InputError:
    lon, lat = stop.lon, stop.lat
    for fault, point in (
        ("Its coordinates look swapped: latitude comes first", (lat, lon)),
        ("Its longitude lacks a minus sign, which west of Greenwich it needs", (-lon, lat)),
    ):
        if abs(point[1]) <= 90 and nearest_spot(network, np.array(point)).offset <= MAX_SNAP_MILES:
            return InputError(f'"{stop.label}" is far from any track. {fault}. Write "{point[1]}, {point[0]}".')
    track = position(network, spot)
    return InputError(
        f'"{stop.label}" is {wording.distance(float(miles_between(stop.point, track)))} from the nearest track, at '
        f"{describe(track)}; a stop must be within {MAX_SNAP_MILES:g} miles. Choose a nearer place, or use a network "
        "that reaches it."
    )


def _no_path(network: Network, stops: tuple[Place, Place], parts: tuple[int, int]) -> NoPathError:
    masks = [network.component == part for part in parts]
    clouds = [network.points_of(mask) for mask in masks]
    gaps = []
    for side in (0, 1):  # the narrowest gap has a vertex on one side, but may be mid-line on the other
        miles = cKDTree(to_xyz(clouds[1 - side])).query(to_xyz(clouds[side]), eps=0.05)[0]
        for point in clouds[side][np.argsort(miles)[:8]]:
            other = position(network, nearest_spot(network, point, masks[1 - side]))
            gaps.append((float(miles_between(point, other)), point, other))
    width, here, there = min(gaps, key=lambda gap: gap[0])
    metric = f" ({width * METERS_PER_MILE:,.0f} m)" if width < 1 else ""
    return NoPathError(
        f"No path joins {stops[0].label} and {stops[1].label}: they are on separate parts of the network, which come "
        f"nearest at {describe(here)}, with a gap of {wording.distance(width)}{metric}. Move a stop, allow more "
        "railroads, or use a fuller network; for a file of your own, raise network.snap_meters or set "
        "network.join_crossings.",
        [(float(point[1]), float(point[0])) for point in (here, there)],
    )


def snap_stops(network: Network, stops: Sequence[Place]) -> list[Spot]:
    """The nearest spot to each stop on the one connected part that serves them all best."""
    points = np.array([stop.point for stop in stops])
    slack = float(np.clip(0.1 * miles_between(points[0], points).max(), *_SLACK_MILES))
    options = []
    for stop in stops:
        spots = nearest_spots(network, stop.point, slack)
        options.append({part: spot for part, spot in spots.items() if spot.offset <= MAX_SNAP_MILES})
        if not options[-1]:
            raise _too_far(network, stop, next(iter(spots.values())))
    shared = set(options[0])
    for index, spots in enumerate(options[1:], start=1):
        if not shared & set(spots):
            raise _no_path(network, (stops[index - 1], stops[index]), (min(shared), min(spots)))
        shared &= set(spots)
    part = min(sorted(shared), key=lambda candidate: sum(spots[candidate].offset for spots in options))
    return [spots[part] for spots in options]
