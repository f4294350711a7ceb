"""What a map shows. `webmap` draws it live and `static_map` draws it for print."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Literal

import numpy as np
import pandas as pd
import shapely

from cbr_risk.arrays import FloatArray
from cbr_risk.geo.assets import bundled_table
from cbr_risk.geo.network import Network
from cbr_risk.geo.sphere import local_scale

#: West, south, east, north.
Bounds = tuple[float, float, float, float]
_BACKDROP_VERTICES = 60_000


@dataclass(frozen=True)
class Lines:
    name: str
    shapes: np.ndarray
    colours: Sequence[str] | str
    widths: Sequence[float] | float = 3.0
    dashed: bool = False
    #: Text for each shape: the first column is the title, and the others are labelled by their headings.
    popups: pd.DataFrame | None = None


@dataclass(frozen=True)
class Markers:
    """A "stop" is a ring with its label beside it; a "badge" holds its label; a "dot" has none."""

    name: str
    points: FloatArray
    style: Literal["stop", "badge", "dot"]
    colour: str
    labels: Sequence[str] = ()
    popups: pd.DataFrame | None = None


@dataclass(frozen=True)
class Key:
    """One entry of a legend. A width of zero is a dot."""

    label: str
    colour: str
    width: float = 4.0


@dataclass(frozen=True)
class MapView:
    bounds: Bounds
    network: Network
    #: Drawn in order. Layers of one name are switched on and off together.
    lines: Sequence[Lines] = ()
    markers: Sequence[Markers] = ()
    legend_title: str = ""
    legend: Sequence[Key] = ()
    #: The evacuation radius, around this route, and as a circle around this point.
    radius_miles: float = 0.0
    band: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=object))
    circle: FloatArray | None = None


def bounds_of(shapes: np.ndarray, margin_miles: float = 0.5) -> Bounds:
    west, south, east, north = shapely.total_bounds(shapes).tolist()
    across, up = (margin_miles / local_scale(south)).tolist()
    return west - across, south - up, east + across, north + up


def chained(shapes: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """One line for each run of neighbouring shapes that share a group."""
    if not len(shapes):
        return shapes
    points, shape = shapely.get_coordinates(shapes, return_index=True)
    run = np.concatenate([[0], np.cumsum(groups[1:] != groups[:-1])])
    return shapely.simplify(shapely.linestrings(points, indices=run[shape]), 1e-6, preserve_topology=False)


@cache
def outlines() -> np.ndarray:
    return shapely.from_wkb(bundled_table("outlines")["shape"].to_numpy())


@lru_cache(maxsize=3)
def backdrop(network: Network) -> np.ndarray:
    """The network as few enough vertices to draw faintly beneath a route. A national one loses its yards and spurs."""
    lines = network.arc_lines()
    main = network.arcs["penalty"].to_numpy() == 1
    lines = lines[main] if len(lines) > _BACKDROP_VERTICES and main.any() else lines
    lines, tolerance = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines))), 5e-5
    while shapely.get_num_coordinates(lines).sum() > _BACKDROP_VERTICES and tolerance < 0.01:
        lines, tolerance = shapely.simplify(lines, tolerance, preserve_topology=False), tolerance * 3
    return lines[np.argsort(-shapely.length(lines))[: _BACKDROP_VERTICES // 2]]
