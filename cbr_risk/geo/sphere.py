"""Distances on the Earth. Points are arrays whose last axis is (longitude, latitude) in degrees."""

import numpy as np
import shapely

from cbr_risk.arrays import FloatArray, IntArray

EARTH_RADIUS_MILES = 3958.76
METERS_PER_MILE = 1609.344
_EQUATOR_RADIUS_MILES = 6_378_137 / METERS_PER_MILE
_ECCENTRICITY_SQUARED = 0.00669438
_CIRCLE_SIDES = 64


def _east_radius(sine_of_latitude: FloatArray) -> FloatArray:
    """The WGS84 ellipsoid's radius of curvature from east to west."""
    return _EQUATOR_RADIUS_MILES / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine_of_latitude**2)


def to_xyz(points: FloatArray) -> FloatArray:
    """Earth-centred coordinates in miles. Within 100 miles, straight distance is surface distance to 1 in 30,000."""
    lon, lat = np.radians(points[..., 0]), np.radians(points[..., 1])
    sine = np.sin(lat)
    radius = _east_radius(sine)
    from_axis = radius * np.cos(lat)
    return np.stack(
        [from_axis * np.cos(lon), from_axis * np.sin(lon), radius * (1 - _ECCENTRICITY_SQUARED) * sine], axis=-1
    )


def miles_between(a: FloatArray, b: FloatArray) -> FloatArray:
    chord = np.linalg.norm(to_xyz(a) - to_xyz(b), axis=-1)
    return 2 * EARTH_RADIUS_MILES * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_MILES), 1))


def distinct_points(points: FloatArray) -> tuple[FloatArray, IntArray]:
    """The different points, and which of them each given point is. Far quicker than `np.unique(axis=0)`."""
    distinct, position = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    return np.column_stack([distinct.real, distinct.imag]), position


def local_scale(latitude: FloatArray | float) -> FloatArray:
    """Miles per degree of (longitude, latitude) at this latitude."""
    east = _east_radius(np.sin(np.radians(latitude)))
    north = east**3 * (1 - _ECCENTRICITY_SQUARED) / _EQUATOR_RADIUS_MILES**2
    return np.radians(np.stack([east * np.cos(np.radians(latitude)), north], axis=-1))


def circles(centres: FloatArray, radius_miles: float) -> np.ndarray:
    """Polygons in degrees, each with the area of a circle of this radius."""
    step = 2 * np.pi / _CIRCLE_SIDES
    angles = np.arange(_CIRCLE_SIDES) * step
    ring = radius_miles * np.sqrt(step / np.sin(step)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return shapely.polygons(centres[:, None, :] + ring / local_scale(centres[:, 1])[:, None, :])


def disc_overlap(distance: FloatArray, radius: float, other: FloatArray) -> FloatArray:
    """Share of a disc of radius `other` that lies within `radius` of a point `distance` from its centre."""
    distance, other = np.broadcast_arrays(distance, other)
    nested = distance <= np.abs(radius - other)
    share = np.where(nested, np.minimum(1.0, (radius / other) ** 2), 0.0)
    partly = ~nested & (distance < radius + other)
    d, r = distance[partly], other[partly]
    to_chord = (d * d + radius * radius - r * r) / (2 * d)
    half_chord = np.sqrt(np.maximum(radius * radius - to_chord * to_chord, 0))
    lens = radius**2 * np.arctan2(half_chord, to_chord) + r * r * np.arctan2(half_chord, d - to_chord) - d * half_chord
    share[partly] = np.maximum(lens, 0) / (np.pi * r * r)
    return share


def as_text(point: FloatArray, decimals: int = 4) -> str:
    """A point as users write it: "lat, lon"."""
    return f"{point[1]:.{decimals}f}, {point[0]:.{decimals}f}"
