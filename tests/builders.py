"""Small scenarios and files whose answers can be worked out by hand."""

import json
from pathlib import Path

from cbr_risk import Scenario

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "data" / "examples"
#: On the equator, on the WGS84 ellipsoid.
MILES_EAST, MILES_NORTH = 69.1707, 68.7077
GOOD_TRACK = {"track_class": 4, "signaled": True, "mgt": 40}


def consist(*blocks):
    return [{"kind": kind, "count": count} for kind, count in blocks]


def unit_train(design="DOT-111"):
    return consist(("locomotive", 3), ("loaded", 2), (design, 100))


def scenario(folder=".", **sections):
    return Scenario.from_dict(sections, folder)


def on_segments(rows, **sections):
    return scenario(route={"segments": rows}, **sections)


def point(east, north=0.0):
    """[lon, lat] this many miles from 0, 10 west: open sea, so no bundled data is near."""
    return [-10 + east / MILES_EAST, north / MILES_NORTH]


def stop(east, north=0.0):
    lon, lat = point(east, north)
    return f"{lat:.8f}, {lon:.8f}"


def write_features(path, features):
    items = [{"type": "Feature", "properties": properties, "geometry": shape} for shape, properties in features]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": items}), encoding="utf-8")
    return path


def write_lines(path, *lines):
    """Each line is its vertices in miles, then optionally its attributes."""
    features = []
    for line in lines:
        properties = line[-1] if isinstance(line[-1], dict) else {}
        vertices = [point(*vertex) for vertex in line if not isinstance(vertex, dict)]
        features.append(({"type": "LineString", "coordinates": vertices}, properties))
    return write_features(path, features)


def write_areas(path, *areas):
    """Each area is west, south, east and north in miles, then its people per square mile."""
    features = []
    for west, south, east, north, density in areas:
        ring = [point(west, south), point(east, south), point(east, north), point(west, north), point(west, south)]
        people = density * (east - west) * (north - south)
        features.append(({"type": "Polygon", "coordinates": [ring]}, {"population": people}))
    return write_features(path, features)


def on_lines(folder, lines, stops, areas=(), route=None, **sections):
    settings = {"stops": [stop(*one) for one in stops], "network": write_lines(folder / "lines.geojson", *lines).name}
    if areas:
        settings["population"] = write_areas(folder / "people.geojson", *areas).name
    return scenario(folder, route=settings | (route or {}), **sections)
