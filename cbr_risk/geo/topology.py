"""Joining lines into a network, by their node numbers or by their geometry."""

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.spatial import cKDTree

from cbr_risk.arrays import FloatArray, IntArray, expand, offsets_of
from cbr_risk.geo.network import Network, label_components
from cbr_risk.geo.sphere import METERS_PER_MILE, distinct_points, to_xyz

#: Points this close are the same point, whatever the tolerance.
_TOUCH_METERS = 1.0
_EARTH_METERS = 6_378_137.0


def geodesic_miles(lines: np.ndarray) -> FloatArray:
    points, line = shapely.get_coordinates(lines, return_index=True)
    meters = pyproj.Geod(ellps="WGS84").line_lengths(points[:, 0], points[:, 1]) * (np.diff(line) == 0)
    return np.bincount(line[1:], meters, len(lines)) / METERS_PER_MILE


def _coincident(points: FloatArray) -> IntArray:
    """A label shared by points that touch."""
    distinct, position = distinct_points(points)
    tree = cKDTree(to_xyz(distinct))
    pairs = tree.query_pairs(_TOUCH_METERS / METERS_PER_MILE, output_type="ndarray")
    return label_components(len(distinct), *pairs.T)[position].astype(np.int64)


def _vertices(lines: np.ndarray) -> tuple[FloatArray, IntArray, IntArray]:
    """All vertices, each line's count of them, and where in them each line's [tail, head] is."""
    counts = shapely.get_num_coordinates(lines).astype(np.int64)
    starts = offsets_of(counts)
    return shapely.get_coordinates(lines), counts, np.column_stack([starts[:-1], starts[1:] - 1])


def join_by_ids(lines: np.ndarray, arcs: pd.DataFrame, ids: IntArray) -> Network:
    """A network whose arcs meet where their [tail, head] ids agree. An end with id -1 joins what it touches."""
    points, counts, ends = _vertices(lines)
    spot = _coincident(points[ends.ravel()]).reshape(-1, 2)
    places = spot.max() + 1

    # A line may be drawn against its ids. A node lies at the place that most of its lines have in common.
    votes = pd.Series((ids[:, :, None] * places + spot[:, None, :]).ravel())
    votes = votes.map(votes.value_counts()).to_numpy().reshape(-1, 2, 2) * (ids >= 0)[:, :, None]
    backwards = votes[:, 0, 1] + votes[:, 1, 0] > votes[:, 0, 0] + votes[:, 1, 1]
    ids = np.where(backwards[:, None], ids[:, ::-1], ids)

    id_at = ids.max() + 1 + np.arange(places)
    id_at[spot[ids >= 0]] = ids[ids >= 0]
    ids = np.where(ids >= 0, ids, id_at[spot])
    return Network(arcs.assign(tail=ids[:, 0], head=ids[:, 1], vertices=counts).reset_index(drop=True), points)


def _to_mercator(points: FloatArray) -> FloatArray:
    lon, lat = np.radians(points.T)
    return _EARTH_METERS * np.column_stack([lon, np.arcsinh(np.tan(lat))])


def _from_mercator(points: FloatArray) -> FloatArray:
    x, y = points.T / _EARTH_METERS
    return np.degrees(np.column_stack([x, np.arctan(np.sinh(y))]))


def _reaches(flat: np.ndarray, snap_meters: float) -> tuple[IntArray, FloatArray, IntArray, FloatArray]:
    """Line ends that lie on or near another line: the end's line and point, the other line and how far along it.

    Only a dead end reaches as far as `snap_meters`. Where track runs on through a node, as it does at either end of
    a bridge, it joins only what it touches.
    """
    points, _, ends = _vertices(flat)
    tips = points[ends.ravel()]
    node = _coincident(_from_mercator(tips))
    heading = points[(ends + np.array([1, -1])).ravel()] - tips
    heading /= np.maximum(np.linalg.norm(heading, axis=1, keepdims=True), 1e-12)
    agreement = np.hypot(np.bincount(node, heading[:, 0]), np.bincount(node, heading[:, 1])) / np.bincount(node)
    first = np.unique(node, return_index=True)[1]
    meters = np.where(agreement > 0.8, max(snap_meters, _TOUCH_METERS), _TOUCH_METERS)
    geometry = shapely.points(tips[first])
    stretch = np.cosh(tips[first, 1] / _EARTH_METERS)
    near, line = shapely.STRtree(flat).query(geometry, predicate="dwithin", distance=meters * stretch)
    other = (node[2 * line] != near) & (node[2 * line + 1] != near)
    near, line = near[other], line[other]
    # Beyond the lines it touches, an end needs only the nearest line of each connected part.
    gap = shapely.distance(geometry[near], flat[line]) / stretch[near]
    part = label_components(len(first), node[0::2], node[1::2])[node[2 * line]]
    nearest = pd.Series(gap).groupby([near, part]).rank(method="first").to_numpy() == 1
    near, line = near[nearest | (gap <= _TOUCH_METERS)], line[nearest | (gap <= _TOUCH_METERS)]
    return first[near] // 2, tips[first[near]], line, shapely.line_locate_point(flat[line], geometry[near])


def _crossings(flat: np.ndarray) -> tuple[IntArray, FloatArray]:
    """Lines that cross, and how far along each they do."""
    a, b = shapely.STRtree(flat).query(flat, predicate="crosses")
    points, pair = shapely.get_coordinates(shapely.intersection(flat[a], flat[b]), return_index=True)
    return a[pair], shapely.line_locate_point(flat[a[pair]], shapely.points(points))


def _split(flat: np.ndarray, line: IntArray, along: FloatArray) -> tuple[np.ndarray, IntArray]:
    """The lines cut at these distances along them, and the line that each part came from."""
    points, counts, ends = _vertices(flat)
    owner = expand(counts)[0]
    steps = np.where(np.diff(owner) == 0, np.linalg.norm(np.diff(points, axis=0), axis=1), 10.0)
    measure = np.concatenate([[0.0], np.cumsum(steps)])
    inside = (along > _TOUCH_METERS / 2) & (along < shapely.length(flat[line]) - _TOUCH_METERS / 2)
    cuts, keep = np.unique(np.round(measure[ends[line, 0]] + along, 3)[inside], return_index=True)
    at_cuts = np.column_stack([np.interp(cuts, measure, axis) for axis in points.T])

    # Each cut enters twice: as the end of one part and the start of the next.
    starts = np.concatenate([np.isin(np.arange(len(points)), ends[:, 0]), np.repeat([False, True], len(cuts))])
    order = np.argsort(np.concatenate([measure, cuts, cuts]), kind="stable")
    parts = shapely.linestrings(np.concatenate([points, at_cuts, at_cuts])[order], indices=starts[order].cumsum() - 1)
    return parts, np.concatenate([owner, np.tile(line[inside][keep], 2)])[order][starts[order]]


def join_by_geometry(lines: np.ndarray, arcs: pd.DataFrame, snap_meters: float, crossings: bool) -> tuple[Network, int]:
    """A network of lines that end on or near each other, and the number of gaps that short links now bridge."""
    flat = shapely.transform(lines, _to_mercator)
    source, tips, line, along = _reaches(flat, snap_meters)
    feet = shapely.get_coordinates(shapely.line_interpolate_point(flat[line], along))
    apart = np.linalg.norm(feet - tips, axis=1) / np.cosh(tips[:, 1] / _EARTH_METERS) > _TOUCH_METERS / 2
    links = np.stack([tips, feet], axis=1)[apart]
    links = shapely.linestrings(_from_mercator(links.reshape(-1, 2)).reshape(-1, 2, 2))
    if crossings:
        crossed, where = _crossings(flat)
        line, along = np.concatenate([line, crossed]), np.concatenate([along, where])

    parts, parent = _split(flat, line, along)
    parts = shapely.transform(parts, _from_mercator)
    drawn = geodesic_miles(parts)
    miles = arcs["miles"].to_numpy()[parent] * drawn / np.bincount(parent, drawn)[parent]
    points, counts, ends = _vertices(np.concatenate([parts, links]))
    node = _coincident(points[ends.ravel()]).reshape(-1, 2)
    table = arcs.take(np.concatenate([parent, source[apart]])).reset_index(drop=True)
    miles = np.maximum(np.concatenate([miles, geodesic_miles(links) if len(links) else []]), 1e-5)
    return Network(table.assign(miles=miles, tail=node[:, 0], head=node[:, 1], vertices=counts), points), len(links)
