"""Checks that a GIS file is what its name says, before GDAL sees it.

GDAL chooses a driver by content, and some drivers (VRT, WFS, GDALG, a GeoJSON `crs` link) read other files or URLs.
"""

import json
import mmap
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from xml.parsers import expat

from cbr_risk.errors import InputError

_HEAD_BYTES = 100_000
_INDIRECT = re.compile(rb"<OGRVRT|<VRTDataset|<OGRWFS|<GDAL_|<GDALTileIndex|WFS_Capabilities|gdal_streamed_alg", re.I)
_CRS_MEMBER = re.compile(rb'"[cC][rR][sS]"\s*:\s*\{')
_ESCAPED_LETTER = re.compile(rb"\\u00(?:[46][1-9a-fA-F]|[57][0-9aA])")  # which could spell "crs" unseen
_CRS_NAME = re.compile(
    r"(urn:(x-)?ogc:def:crs[:,][\w:.,]+|(EPSG|ESRI|OGC|CRS):+\w+|https?://www\.opengis\.net/def/crs/[\w./]+)", re.I
)


def _refuse(name: str, kind: str) -> InputError:
    return InputError(f"{name} is not a plain {kind} file. Export the data itself again as {kind}.")


def _check_geojson(path: Path, name: str) -> None:
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if _ESCAPED_LETTER.search(data):
            raise _refuse(name, "GeoJSON")
        for match in _CRS_MEMBER.finditer(data):
            try:
                crs = json.JSONDecoder().raw_decode(
                    data[match.end() - 1 : match.end() + 2000].decode(errors="replace")
                )[0]
                named = crs["type"].lower() == "name" and _CRS_NAME.fullmatch(crs["properties"]["name"])
                coded = crs["type"].upper() == "EPSG" and isinstance(crs["properties"]["code"], int)
                plain = (named or coded) and len(crs) == 2 and len(crs["properties"]) == 1
            except (ValueError, KeyError, TypeError, AttributeError):
                plain = False
            if not plain:
                raise InputError(f'{name} has a "crs" that is a link or not a code. Export it again in EPSG:4326.')


def _check_kml(path: Path, name: str) -> None:
    parser = expat.ParserCreate()

    def refuse(*_: object) -> None:
        raise _refuse(name, "KML")

    def first_element(tag: str, _: object) -> None:
        if tag.rpartition(":")[2] != "kml":
            refuse()
        parser.StartElementHandler = None

    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse, first_element
    try:
        with path.open("rb") as stream:
            parser.ParseFile(stream)
    except expat.ExpatError as error:
        raise _refuse(name, "KML") from error


def _check_geopackage(path: Path, name: str) -> None:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            database.execute("SELECT count(*) FROM gpkg_contents")
            virtual = database.execute("SELECT sql FROM sqlite_master WHERE type = 'table' AND rootpage = 0").fetchall()
    except sqlite3.Error as error:
        raise _refuse(name, "GeoPackage") from error
    index = r"""CREATE VIRTUAL TABLE ("[^"]*"|'[^']*'|\[[^]]*]|\w+) USING rtree\s*\([\w\s,]*\)\s*"""
    if not all(re.fullmatch(index, sql or "", re.IGNORECASE) for (sql,) in virtual):
        raise _refuse(name, "GeoPackage")


def gdal_source(path: Path, name: str) -> str:
    """What to hand to GDAL for this file, once it is known to be safe."""
    if path.is_dir():
        if not any(path.glob("*.gdbtable")):
            raise _refuse(name, "file geodatabase")
        return str(path)
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    suffix = path.suffix.lower()
    if _INDIRECT.search(head):
        raise InputError(f"{name} points to other files or services rather than holding data. Export the data itself.")
    if suffix == ".shp":
        if not head.startswith(b"\0\0\x27\x0a"):
            raise _refuse(name, "shapefile")
    elif suffix == ".gpkg":
        _check_geopackage(path, name)
    elif suffix == ".kml":
        _check_kml(path, name)
    else:
        if not head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
            raise _refuse(name, "GeoJSON")
        _check_geojson(path, name)
        return f"GeoJSON:{path}"
    return str(path)
