"""People near a point, from population given as centres or as polygons."""

from collections.abc import Hashable
from functools import cache
from typing import Protocol

import numpy as np
import shapely
from scipy.spatial import cKDTree

from cbr_risk.arrays import BoolArray, FloatArray
from cbr_risk.geo.assets import bundled_table
from cbr_risk.geo.regions import region_of, regions
from cbr_risk.geo.sphere import circles, disc_overlap, distinct_points, to_xyz

#: Equal-area discs leave gaps between them, so this share of a centre's people lives in a disc twice as wide.
HALO_SHARE = 0.15
_LONE_RADIUS_MILES = 0.5
_RADIUS_RANGE_MILES = (0.02, 25.0)


class Population(Hashable, Protocol):
    def within(self, samples: FloatArray, radius_miles: float) -> FloatArray:
        """Mean number of people within the radius of each group of nearby points, [group, point, lon-lat]."""

    def covers(self, points: FloatArray) -> BoolArray:
        """Whether the data says anything about these points."""


class Discs:
    """People spread evenly over discs."""

    def __init__(self, centres: FloatArray, radii: FloatArray, people: FloatArray) -> None:
        xyz, size = to_xyz(centres), np.floor(np.log2(np.maximum(radii, 0.25)))
        # One tree for each size of disc keeps a search for small discs from reaching as far as the largest.
        groups = [np.flatnonzero(size == value) for value in np.unique(size)]
        self._groups = [(cKDTree(xyz[rows], balanced_tree=False), radii[rows], people[rows]) for rows in groups]

    @classmethod
    def with_halos(cls, centres: FloatArray, radii: FloatArray, people: FloatArray) -> "Discs":
        shares = np.concatenate([people * (1 - HALO_SHARE), people * HALO_SHARE])
        return cls(np.concatenate([centres, centres]), np.concatenate([radii, 2 * radii]), shares)

    def within(self, samples: FloatArray, radius_miles: float) -> FloatArray:
        xyz = to_xyz(samples)
        middles = xyz.mean(axis=1)
        offsets = xyz - middles[:, None]
        spread = np.einsum("ijk,ijk->ij", offsets, offsets)
        reach = radius_miles + np.sqrt(spread.max())
        asked, total = cKDTree(middles, balanced_tree=False), np.zeros(len(samples))
        for tree, radii, people in self._groups:
            pairs = asked.sparse_distance_matrix(tree, reach + radii.max(), output_type="ndarray")
            pairs = pairs[pairs["v"] < reach + radii[pairs["j"]]]
            group, disc = pairs["i"], pairs["j"]
            along = np.einsum("ijk,ik->ij", offsets[group], middles[group] - tree.data[disc])
            miles = np.sqrt(np.maximum(pairs["v"][:, None] ** 2 + 2 * along + spread[group], 0))
            shares = disc_overlap(miles, radius_miles, radii[disc, None]).mean(axis=1)
            total += np.bincount(group, shares * people[disc], len(samples))
        return total

    def near(self, points: FloatArray, margin_miles: float) -> BoolArray:
        """Whether each point lies in a disc or within the margin of one."""
        xyz, covered = to_xyz(points), np.zeros(len(points), dtype=bool)
        for tree, radii, _ in self._groups:
            miles, nearest = tree.query(xyz, distance_upper_bound=radii.max() + margin_miles)
            covered |= miles <= np.append(radii, 0)[nearest] + margin_miles
        return covered


def radii_from_spacing(centres: FloatArray) -> FloatArray:
    """The radius of the area that each centre stands for: a circle out to its 4th neighbour holds 4 such areas."""
    distinct, position = distinct_points(centres)
    neighbours = min(4, len(distinct) - 1)
    if neighbours == 0:
        return np.full(len(centres), _LONE_RADIUS_MILES)
    xyz = to_xyz(distinct)
    miles = cKDTree(xyz, balanced_tree=False).query(xyz, k=[neighbours + 1], workers=-1)[0][:, 0]
    # A handful of points says little about spacing: keep them near where the user put them.
    largest = _RADIUS_RANGE_MILES[1] if neighbours == 4 else _LONE_RADIUS_MILES
    return np.clip(miles / np.sqrt(neighbours), _RADIUS_RANGE_MILES[0], largest)[position]


class Centres:
    """Population centres, each spread over the area it stands for. Census files cover exactly their counties."""

    def __init__(self, centres: FloatArray, radii: FloatArray, people: FloatArray, county_fips: frozenset[str]) -> None:
        self._discs = Discs.with_halos(centres, radii, people)
        self._counties = regions()["fips"].isin(county_fips).to_numpy(copy=True)
        # Where a state has redrawn its counties since the bundled outlines, the file is taken to cover all of it.
        redrawn = {fips[:2] for fips in county_fips - set(regions()["fips"])}
        self._counties |= regions()["fips"].str[:2].isin(redrawn).to_numpy()

    def within(self, samples: FloatArray, radius_miles: float) -> FloatArray:
        return self._discs.within(samples, radius_miles)

    def covers(self, points: FloatArray) -> BoolArray:
        return self._counties[region_of(points)] if self._counties.any() else self._discs.near(points, 1.0)


class Polygons:
    """People spread evenly over each polygon."""

    def __init__(self, shapes: np.ndarray, people: FloatArray) -> None:
        self._tree, self._density = shapely.STRtree(shapes), people / shapely.area(shapes)

    def within(self, samples: FloatArray, radius_miles: float) -> FloatArray:
        zones = circles(samples.reshape(-1, 2), radius_miles)
        zone, shape = self._tree.query(zones, predicate="intersects")
        areas = shapely.area(shapely.intersection(zones[zone], self._tree.geometries[shape]))
        return np.bincount(zone, areas * self._density[shape], len(zones)).reshape(len(samples), -1).mean(axis=1)

    def covers(self, points: FloatArray) -> BoolArray:
        inside = self._tree.query(shapely.points(points), predicate="intersects")[0]
        return np.isin(np.arange(len(points)), inside)


@cache
def bundled_population() -> Discs:
    table = bundled_table("population").astype(float)
    return Discs.with_halos(table[["lon", "lat"]].to_numpy(), table["radius"].to_numpy(), table["people"].to_numpy())
