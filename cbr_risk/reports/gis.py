"""Scored track for other GIS tools: GeoJSON, GeoPackage and KML."""

import tempfile
from html import escape
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import geopandas as gpd
import shapely

from cbr_risk import wording
from cbr_risk.studies.route_risk import records
from cbr_risk.views import palette


def to_geojson(track: gpd.GeoDataFrame) -> bytes:
    return track.to_json(drop_id=True).encode()


def to_geopackage(track: gpd.GeoDataFrame) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "segments.gpkg"
        track.to_file(path, layer="segments", VERSION="1.3")
        return path.read_bytes()


def _text(parent: Element, tag: str, value: object) -> None:
    # Globe viewers show KML text as HTML, so it is escaped for that as well as for XML.
    plain = wording.printable(str(value))
    SubElement(parent, tag).text = escape(plain, quote=False) if "<" in plain else plain


def to_kml(track: gpd.GeoDataFrame, title: str, notice: str = "") -> bytes:
    """Coloured by risk per mile, in the map's classes."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    risk = track["risk_per_mile"].to_numpy()
    breaks = palette.risk_breaks(risk)
    _text(document, "name", title)
    classes = "; ".join(palette.risk_labels(breaks))
    _text(document, "description", f"{notice} Persons affected a year per mile, light to dark: {classes}.".strip())
    for step, colour in enumerate(palette.RISK):
        line = SubElement(SubElement(document, "Style", id=f"risk{colour[1:]}"), "LineStyle")
        _text(line, "color", f"ff{colour[5:7]}{colour[3:5]}{colour[1:3]}")
        _text(line, "width", 3 + step)
    rows = records(track.drop(columns="geometry"))
    for row, colour, shape in zip(rows, palette.risk_colours(risk, breaks), track.geometry, strict=True):
        mark = SubElement(document, "Placemark")
        _text(mark, "name", row["town"])
        _text(mark, "styleUrl", f"#risk{colour[1:]}")
        data = SubElement(mark, "ExtendedData")
        for key, value in row.items():
            if value not in (None, ""):
                _text(SubElement(data, "Data", name=key), "value", value)
        line = SubElement(mark, "LineString")
        _text(line, "tessellate", 1)
        _text(line, "coordinates", " ".join(f"{x:.6f},{y:.6f}" for x, y in shapely.get_coordinates(shape)))
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))
