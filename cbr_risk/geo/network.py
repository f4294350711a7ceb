"""A rail network as flat arrays.

An *arc* is a line between two nodes. Each arc is divided into equal *pieces* of at most half a mile, which are the
segments of every route that uses it. A *measure* names a point on the network with one number: miles along its arc,
plus that arc's own base.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cbr_risk import wording
from cbr_risk.arrays import BoolArray, FloatArray, IntArray, expand, offsets_of
from cbr_risk.errors import InputError
from cbr_risk.geo.assets import bundled_table
from cbr_risk.geo.sphere import miles_between

MAX_SEGMENT_MILES = 0.5
#: How far along an arc a saved route is pinned to it. Not half: arcs that cross often share their middles.
PIN_SHARE = 0.4381
#: What may be known of track. NaN is unknown. `dense` is 1 for 20 MGT a year or more.
TRACK_COLUMNS = ("track_class", "signaled", "mgt", "dense", "speed_mph")
#: `railroads` is every owner and tenant, joined by "|". `penalty` multiplies an arc's cost when routing.
ARC_DEFAULTS = dict.fromkeys(TRACK_COLUMNS, np.nan) | {"owner": "", "railroads": "", "subdivision": "", "penalty": 1.0}


def label_components(count: int, a: IntArray, b: IntArray) -> IntArray:
    """A label for each of `count` items, shared by all that the pairs (a, b) connect."""
    return connected_components(coo_array((np.ones(len(a)), (a, b)), shape=(count, count)), directed=False)[1]


@dataclass(eq=False)
class Network:
    #: One row per arc: `tail` and `head` nodes, `miles`, its number of `vertices`, and the keys of ARC_DEFAULTS.
    arcs: pd.DataFrame
    #: The vertices of all arcs in turn, from tail to head.
    points: FloatArray

    def __post_init__(self) -> None:
        self.miles: FloatArray = self.arcs["miles"].to_numpy(dtype=float)
        self.vertex_starts = offsets_of(self.arcs["vertices"].to_numpy())
        self.base: FloatArray = np.concatenate([[0.0], np.cumsum(self.miles + 1)[:-1]])
        self.piece_counts = np.maximum(np.ceil(self.miles / MAX_SEGMENT_MILES), 1).astype(np.int64)
        self.piece_starts = offsets_of(self.piece_counts)
        self.piece_arc = expand(self.piece_counts)[0]
        self.piece_miles: FloatArray = (self.miles / self.piece_counts)[self.piece_arc]
        self._lon, self._lat = np.ascontiguousarray(self.points.T)

        arc = expand(np.diff(self.vertex_starts))[0]
        drawn = np.concatenate(
            [[0.0], np.cumsum(miles_between(self.points[:-1], self.points[1:]) * (np.diff(arc) == 0))]
        )
        first, last = drawn[self.vertex_starts[:-1]], drawn[self.vertex_starts[1:] - 1]
        stretch = self.miles / np.maximum(last - first, 1e-12)
        self.vertex_measures: FloatArray = self.base[arc] + (drawn - first[arc]) * stretch[arc]

    def __len__(self) -> int:
        return len(self.miles)

    def locate(self, measures: FloatArray) -> FloatArray:
        return np.stack([np.interp(measures, self.vertex_measures, axis) for axis in (self._lon, self._lat)], axis=-1)

    def piece_measures(self, pieces: IntArray, fractions: FloatArray) -> FloatArray:
        """Measures at [piece, fraction of the way along it]."""
        arc = self.piece_arc[pieces]
        along = (pieces - self.piece_starts[arc])[:, None] + fractions
        return self.base[arc, None] + along * self.piece_miles[pieces, None]

    def lines(self, start: FloatArray, end: FloatArray) -> np.ndarray:
        """The track between pairs of measures on one arc, in either direction."""
        first = np.searchsorted(self.vertex_measures, np.minimum(start, end) + 1e-7)
        inner = np.maximum(np.searchsorted(self.vertex_measures, np.maximum(start, end) - 1e-7) - first, 0)
        line, step = expand(inner + 2)
        vertex = first[line] + np.where((start <= end)[line], step - 1, inner[line] - step)
        points = self.points[np.clip(vertex, 0, len(self.points) - 1)]
        points[step == 0], points[step == inner[line] + 1] = self.locate(start), self.locate(end)
        return shapely.linestrings(points, indices=line)

    def arc_lines(self) -> np.ndarray:
        return shapely.linestrings(self.points, indices=expand(np.diff(self.vertex_starts))[0])

    @cached_property
    def bounds(self) -> tuple[FloatArray, FloatArray]:
        """The south-west and north-east corner of every arc."""
        starts = self.vertex_starts[:-1]
        return np.minimum.reduceat(self.points, starts), np.maximum.reduceat(self.points, starts)

    @cached_property
    def pin_points(self) -> FloatArray:
        return self.locate(self.base + PIN_SHARE * self.miles)

    @cached_property
    def component(self) -> IntArray:
        """The connected part that each arc belongs to, numbered from the longest."""
        tail, head = self.arcs["tail"].to_numpy(), self.arcs["head"].to_numpy()
        label = label_components(max(tail.max(), head.max()) + 1, tail, head)[tail]
        return np.argsort(np.argsort(-np.bincount(label, self.miles), kind="stable"))[label]

    @cached_property
    def _wiring(self) -> tuple[nx.Graph, IntArray]:
        # networkx is quickest on a simple graph. A parallel arc or a loop therefore gets a head node of its own,
        # tied to its true head by two edges of no length, which carry the number after the last arc's.
        tail, head = self.arcs["tail"].to_numpy(), self.arcs["head"].to_numpy()
        pairs = pd.DataFrame({"low": np.minimum(tail, head), "high": np.maximum(tail, head)})
        repeated = np.flatnonzero(pairs.duplicated().to_numpy() | (tail == head))
        own_head = head.copy()
        own_head[repeated] = pairs["high"].max() + 1 + 2 * np.arange(len(repeated))
        graph = nx.Graph()
        graph.add_weighted_edges_from(zip(tail.tolist(), own_head.tolist(), range(len(self)), strict=True), "arc")
        for own, true in zip(own_head[repeated].tolist(), head[repeated].tolist(), strict=True):
            graph.add_edges_from([(own, own + 1), (own + 1, true)], arc=len(self))
        return graph, np.column_stack([tail, own_head])

    @property
    def graph(self) -> nx.Graph:
        """Shared between threads, so never changed. Each edge's `arc` is its row in `arcs`."""
        return self._wiring[0]

    @property
    def graph_ends(self) -> IntArray:
        """Each arc's (tail, head) in `graph`."""
        return self._wiring[1]

    @cached_property
    def penalty_per_mile(self) -> FloatArray:
        """Each piece's routing penalty, with a few parts per billion of fixed noise so that no two paths tie."""
        noise = np.random.default_rng(0).random(len(self)) * 1e-8
        return (self.arcs["penalty"].to_numpy() + noise)[self.piece_arc]

    def railroad_miles(self) -> pd.Series:
        """Miles that each railroad owns or has rights over, longest first."""
        totals = self.arcs.groupby("railroads")["miles"].sum().reset_index()
        totals = totals.assign(railroads=totals["railroads"].str.split("|")).explode("railroads")
        return totals[totals["railroads"] != ""].groupby("railroads")["miles"].sum().sort_values(ascending=False)

    def points_of(self, arcs: BoolArray) -> FloatArray:
        return self.points[np.repeat(arcs, np.diff(self.vertex_starts))]

    def subset(self, keep: BoolArray) -> "Network":
        return Network(self.arcs[keep], self.points_of(keep))

    def limited_to(self, railroads: tuple[str, ...]) -> "Network":
        """The track that any of these railroads owns or has rights over."""
        known = list(self.railroad_miles().index)
        if not known:
            raise InputError(
                "route.railroads: this network does not say who owns its track. Remove the limit, or use a network "
                "with owners, such as FRA's (`cbr-risk download network`)."
            )
        if missing := [name for name in railroads if name.casefold() not in map(str.casefold, known)]:
            raise InputError(f"route.railroads: no track belongs to {missing[0]}. Use {wording.listing(known, 20)}.")
        wanted, column = {name.casefold() for name in railroads}, self.arcs["railroads"]
        usable = [text for text in column.unique() if wanted & set(text.casefold().split("|"))]
        return self.subset(column.isin(usable).to_numpy())


@cache
def bundled_network() -> Network:
    table = bundled_table("network")
    arcs = table[["tail", "head", "miles"]].astype({"tail": np.int64, "head": np.int64})
    return Network(arcs.assign(vertices=2, **ARC_DEFAULTS), table[["x0", "y0", "x1", "y1"]].to_numpy().reshape(-1, 2))
