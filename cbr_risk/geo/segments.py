"""Cutting a path into the segments table."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj

from cbr_risk.arrays import FloatArray, IntArray, expand
from cbr_risk.geo.exposure import SOURCES, Exposure
from cbr_risk.geo.network import TRACK_COLUMNS, Network
from cbr_risk.geo.places import nearest_towns, towns
from cbr_risk.geo.regions import regions
from cbr_risk.geo.routing import Span

WGS84 = pyproj.CRS.from_epsg(4326)
_SLIVER_MILES = 1e-6


def cut(network: Network, spans: Sequence[Span]) -> tuple[IntArray, FloatArray, FloatArray]:
    """The pieces that a path runs over, in order, with the measures at which it enters and leaves each."""
    arcs, start, end = np.array(spans).T
    arc = arcs.astype(np.int64)
    size = network.miles[arc] / network.piece_counts[arc]
    low, high = np.minimum(start, end), np.maximum(start, end)
    first = np.minimum(np.floor((low + _SLIVER_MILES) / size), network.piece_counts[arc] - 1).astype(np.int64)
    count = np.maximum(np.ceil((high - _SLIVER_MILES) / size).astype(np.int64) - first, 1)
    span, step = expand(count)
    forward = (start < end)[span]
    index = first[span] + np.where(forward, step, count[span] - 1 - step)
    near, far = (np.clip((index + side) * size[span], low[span], high[span]) for side in (0, 1))
    base = network.base[arc[span]]
    pieces = network.piece_starts[arc[span]] + index
    return pieces, base + np.where(forward, near, far), base + np.where(forward, far, near)


def build_segments(exposure: Exposure, spans: Sequence[Span], breaks: FloatArray) -> gpd.GeoDataFrame:
    """One row per piece of the path, split further at the route miles in `breaks`."""
    network = exposure.network
    pieces, enter, leave = cut(network, spans)
    joints = np.concatenate([[0.0], np.cumsum(np.abs(leave - enter))])
    breaks = np.unique(breaks[(breaks > 0) & (breaks < joints[-1])])
    after = np.searchsorted(joints, breaks)
    breaks = breaks[np.minimum(joints[after] - breaks, breaks - joints[after - 1]) > _SLIVER_MILES]
    edges = np.sort(np.concatenate([joints, breaks]))
    parent = np.searchsorted(joints, edges[:-1], side="right") - 1
    heading = np.sign(leave - enter)[parent]
    enter, leave = (enter[parent] + heading * (miles - joints[parent]) for miles in (edges[:-1], edges[1:]))
    piece = pieces[parent]

    exposure.fill(piece)
    middle = network.locate((enter + leave) / 2)
    arcs, region = network.arcs.take(network.piece_arc[piece]), regions().take(exposure.region[piece])
    town = nearest_towns(middle, region["state"].to_numpy(dtype=str))
    named = towns()[["label", "state"]].take(town).reset_index(drop=True)
    named[town < 0] = ""
    state = region["state"].reset_index(drop=True)
    columns = {
        "from_mile": edges[:-1],
        "to_mile": edges[1:],
        "miles": np.diff(edges),
        "town": named["label"],
        "county": region["county"].array,
        "state": state.where(state != "", named["state"]),
        **{name: arcs[name].array for name in (*TRACK_COLUMNS, "owner", "subdivision")},
        "persons_exposed": exposure.persons[piece],
        "population_source": pd.Index(SOURCES).take(exposure.source[piece]).array,
        "lon": middle[:, 0],
        "lat": middle[:, 1],
        "piece": piece,
        "enter": enter,
        "leave": leave,
    }
    return gpd.GeoDataFrame(columns, geometry=network.lines(enter, leave), crs=WGS84)
