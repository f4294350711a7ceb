"""US counties, and Canada and Mexico as wholes."""

import threading
from functools import cache

import numpy as np
import pandas as pd
import shapely

from cbr_risk.arrays import FloatArray, IntArray
from cbr_risk.geo.assets import bundled_table

_SHORE_DEGREES = 0.08  # the outlines are simplified, so track along a shore can fall just outside them
_prepared_geometry = threading.Lock()  # GEOS indexes prepared geometry on first use, which threads must not share


def regions() -> pd.DataFrame:
    """Columns `fips`, `county`, `state` and `country`. Row -1, with all four blank, is anywhere else."""
    return bundled_table("regions")


@cache
def _tree() -> shapely.STRtree:
    shapes = shapely.from_wkb(regions()["shape"].iloc[:-1].to_numpy())
    shapely.prepare(shapes)
    return shapely.STRtree(shapes)


def region_of(points: FloatArray) -> IntArray:
    """The row of `regions` that holds each point."""
    tree, geometry = _tree(), shapely.points(points)
    found = np.full(len(points), -1)
    point, region = tree.query(geometry)
    with _prepared_geometry:
        inside = shapely.intersects_xy(tree.geometries[region], points[point, 0], points[point, 1])
        np.maximum.at(found, point[inside], region[inside])  # counties come last, and are the finer outline
        outside = np.flatnonzero(found < 0)
        point, region = tree.query_nearest(geometry[outside], max_distance=_SHORE_DEGREES, all_matches=False)
    found[outside[point]] = region
    return found
