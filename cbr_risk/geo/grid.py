"""Population on a raster grid, read a window at a time so that a national file never has to fit in memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.windows import Window

from cbr_risk.arrays import BoolArray, FloatArray, IntArray
from cbr_risk.geo.population import Discs
from cbr_risk.geo.sphere import distinct_points, local_scale, to_xyz

_TILE_DEGREES = 0.1
_COVER_MILES = 2.0  # some grids mark empty land as no-data, so any valid cell this near counts as cover


@contextmanager
def open_grid(path: Path) -> Iterator[Any]:
    """The file as a GeoTIFF and nothing else: no other driver, and no file beside it."""
    with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"), rasterio.open(path, driver="GTiff") as raster:
        yield raster


def people_in(raster: Any, window: Window) -> FloatArray:
    """People per cell, NaN where the grid has no data."""
    values = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
    return np.where(values >= 0, values, np.nan)


class Grid:
    """Each cell's people, spread over a disc of the cell's area."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with open_grid(path) as raster:
            self._to_grid = pyproj.Transformer.from_crs(4326, raster.crs.to_wkt(), always_xy=True)

    def _cells(self, raster: Any, points: FloatArray, margin_miles: float) -> Discs | None:
        to_map = np.reshape(tuple(raster.transform), (3, 3))
        margin = (margin_miles + 0.5) / local_scale(np.abs(points[:, 1]).max())
        west, south, east, north = self._to_grid.transform_bounds(*points.min(0) - margin, *points.max(0) + margin)
        corners = np.array([[x, y, 1] for x in (west, east) for y in (south, north)]) @ np.linalg.inv(to_map)[:2].T
        if not np.isfinite(corners).all():
            return None
        low = np.clip(np.floor(corners.min(axis=0)) - 1, 0, raster.shape[::-1]).astype(int)
        high = np.clip(np.ceil(corners.max(axis=0)) + 1, 0, raster.shape[::-1]).astype(int)
        if (high <= low).any():
            return None
        people = people_in(raster, Window(*low, *(high - low)))
        row, column = np.nonzero(~np.isnan(people))
        if not len(row):
            return None

        def located(across: float, down: float) -> FloatArray:
            x, y, _ = to_map @ [column + low[0] + across, row + low[1] + down, np.ones(len(row))]
            return np.column_stack(self._to_grid.transform(x, y, direction="INVERSE"))

        corner = to_xyz(located(0, 0))
        area = np.linalg.norm(np.cross(to_xyz(located(1, 0)) - corner, to_xyz(located(0, 1)) - corner), axis=1)
        return Discs(located(0.5, 0.5), np.sqrt(area / np.pi), people[row, column])

    def _tiles(self, points: FloatArray, margin_miles: float) -> Iterator[tuple[IntArray, Discs]]:
        tile = distinct_points(np.floor(points / _TILE_DEGREES))[1]
        order = np.argsort(tile, kind="stable")
        with open_grid(self._path) as raster:
            for rows in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
                if cells := self._cells(raster, points[rows], margin_miles):
                    yield rows, cells

    def within(self, samples: FloatArray, radius_miles: float) -> FloatArray:
        total = np.zeros(len(samples))
        for rows, cells in self._tiles(samples.mean(axis=1), radius_miles):
            total[rows] = cells.within(samples[rows], radius_miles)
        return total

    def covers(self, points: FloatArray) -> BoolArray:
        covered = np.zeros(len(points), dtype=bool)
        for rows, cells in self._tiles(points, _COVER_MILES):
            covered[rows] = cells.near(points[rows], _COVER_MILES)
        return covered
