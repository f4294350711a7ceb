"""GIS files and tables of coordinates, as features in longitude and latitude."""

import codecs
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from cbr_risk import wording
from cbr_risk.arrays import FloatArray
from cbr_risk.decoding import decode
from cbr_risk.errors import ChoiceError, InputError
from cbr_risk.files import SHAPEFILE_PARTS, parts_of
from cbr_risk.geo.regions import region_of
from cbr_risk.readers import archives, limits, values
from cbr_risk.readers.guards import gdal_source
from cbr_risk.readers.table import TABLE_SUFFIXES, Synonyms, Table, read_table, table_of

_JSON = (".geojson", ".json")
_PARQUET = (".parquet", ".geoparquet")
_DATASETS = (".shp", ".gpkg", ".gdb", ".kml", *_JSON, *_PARQUET)
VECTOR_SUFFIXES = (".zip", ".kmz", *SHAPEFILE_PARTS[1:], *_DATASETS, *TABLE_SUFFIXES)
_LOCATION = {
    "wkt": ("wkt", "geometry", "geom", "thegeom", "shape", "wktgeom", "geometrywkt", "shapewkt", "line", "linestring"),
    "latitude": ("latitude", "lat", "intptlat", "intptlat20", "latdd", "pointy", "ycoord", "y"),
    "longitude": ("longitude", "lon", "long", "lng", "intptlon", "intptlon20", "intptlong", "londd", "longdd", "pointx",
                  "xcoord", "x"),
}  # fmt: skip
_KINDS = ("Point", "LineString", "Polygon")


@dataclass
class Features:
    """Attributes, and for each of their rows a two-dimensional shape or None."""

    table: Table
    shapes: np.ndarray


@dataclass(frozen=True)
class Wanted:
    """What a reader is looking for. `dimensions` has 0 for points, 1 for lines and 2 for polygons."""

    synonyms: Synonyms
    dimensions: tuple[int, ...]
    layer: str | None = None
    crs: str | None = None

    @property
    def is_network(self) -> bool:
        return self.dimensions == (1,)


def _check_hemisphere(name: str, points: FloatArray) -> None:
    """Refuse points that lie in North America only once a common slip is undone."""
    if not len(points) or (region_of(points) >= 0).any():
        return
    for slip, undone in (
        ("Latitude and longitude look swapped; swap them", points[:, ::-1]),
        ("Its longitudes lack their minus signs; add them", points * [-1, 1]),
    ):
        if (region_of(undone) >= 0).mean() > 0.8:
            raise InputError(
                f"{name} has no point in North America. {slip}, or use a GIS file if the points are right."
            )


def _from_table(path: Path, wanted: Wanted) -> tuple[Features, None]:
    table = read_table(path, {**wanted.synonyms, **_LOCATION})
    has_points = "latitude" in table and "longitude" in table
    if "wkt" in table and (wanted.is_network or not has_points):
        text = table["wkt"].astype(str).str.replace(r"^SRID=\d+;", "", regex=True).to_numpy(dtype=object)
        table.cells = table.cells.drop(columns=table.headers.pop("wkt"))
        return Features(table, shapely.from_wkt(text, on_invalid="ignore")), None
    if not has_points:
        table.require(*(("wkt",) if wanted.is_network else ("latitude", "longitude")))
    (lat, faults), (lon, more) = (values.numbers(table, axis, _LOCATION) for axis in ("latitude", "longitude"))
    table.fail(faults + more)
    placed = np.isfinite(lat + lon) & ((lat != 0) | (lon != 0))
    _check_hemisphere(path.name, np.column_stack([lon, lat])[placed][:: len(lat) // 200 + 1])
    return Features(table, np.where(placed, shapely.points(lon, lat), np.array(None))), None


def _require_sidecars(path: Path, name: str) -> None:
    present = {part.suffix.lower() for part in parts_of(path)}
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in present]:
        raise InputError(
            f"{name} lacks its {' and '.join(missing)}. A shapefile is several files: keep the .shp, .shx, .dbf and "
            ".prj together, or zip them."
        )


def _layers(path: Path, name: str, scratch: Path) -> list[tuple[str, str, str]]:
    """The GDAL source, name and geometry type of each layer that has geometry."""
    if path.suffix.lower() == ".shp":
        _require_sidecars(path, name)
    if path.suffix.lower() in _JSON:
        with path.open("rb") as stream:
            head = stream.read(4)
        if b"\0" in head or head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            text, path = decode(path.read_bytes())[0], scratch / "utf8.geojson"
            path.write_text(text, encoding="utf-8")
    source = gdal_source(path, name)
    if path.suffix.lower() in _JSON:
        return [(source, "", "Unknown")]  # listing its one layer would parse the whole file an extra time
    return [(source, layer, kind) for layer, kind in pyogrio.list_layers(source) if kind]


def _from_gdal(paths: list[Path], name: str, wanted: Wanted, scratch: Path) -> gpd.GeoDataFrame:
    layers = [
        (source, layer or path.stem, layer, kind)
        for path in paths
        for source, layer, kind in _layers(path, name, scratch)
    ]
    kinds = tuple(_KINDS[dimension] for dimension in wanted.dimensions)
    fitting = [one for one in layers if any(kind in one[3] for kind in (*kinds, "Unknown", "Curve", "Collection"))]
    chosen = [one for one in layers if one[1] == wanted.layer] if wanted.layer else fitting or layers[:1]
    # KML's layers are only the folders of one drawing.
    if not chosen or (len(chosen) > 1 and any(path.suffix.lower() != ".kml" for path in paths)):
        names = [one[1] for one in fitting]
        mend = "Name one in network.layer" if wanted.is_network else "Export the one you need to a file of its own"
        message = f"{name} has the layers {wording.listing(names)}. {mend}." if names else f"{name} has no map layers."
        raise ChoiceError(message, "network.layer", names if wanted.is_network else ())
    frames = []
    for source, _, layer, _ in chosen:
        if layer:
            limits.check_rows(name, pyogrio.read_info(source, layer=layer)["features"])
        options = {"layer": layer or None, "force_2d": True, "on_invalid": "ignore"}
        frames.append(pyogrio.read_dataframe(source, max_features=limits.MAX_ROWS + 1, **options))
    return pd.concat(frames, ignore_index=True)


def _from_dataset(paths: list[Path], name: str, wanted: Wanted, scratch: Path) -> tuple[Features, pyproj.CRS | None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            if paths[0].suffix.lower() in _PARQUET:
                metadata = pq.read_metadata(paths[0])
                limits.check_rows(name, metadata.num_rows)
                size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
                limits.check_bytes(name, size, limits.MAX_UNPACKED_BYTES, "unpacks to")
                frame = gpd.read_parquet(paths[0])
            else:
                frame = _from_gdal(paths, name, wanted, scratch)
    except InputError:
        raise
    except (
        DataSourceError,
        DataLayerError,
        pa.ArrowException,
        pyproj.exceptions.CRSError,
        ValueError,
        OSError,
    ) as error:
        raise InputError(f"{name} is damaged or is not the kind of file its name says. Export it again.") from error
    limits.check_rows(name, len(frame))
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(f"{name} has no geometry. Export it again with its shapes.")
    if frame.crs is None and not wanted.crs and paths[0].suffix.lower() == ".shp":
        raise InputError(f"{name} has no .prj file, so its coordinate system (CRS) is unknown. {_crs_mend(wanted)}")
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    return Features(table_of(name, attributes, wanted.synonyms), frame.geometry.to_numpy()), frame.crs


def _crs_mend(wanted: Wanted) -> str:
    option = ', or give its code in network.crs, such as "EPSG:3815"' if wanted.is_network else ""
    return f"Export it again with its CRS or in longitude and latitude{option}."


def _to_lon_lat(features: Features, crs: pyproj.CRS | None, wanted: Wanted) -> None:
    name, shapes = features.table.name, shapely.force_2d(features.shapes)
    shapes[shapely.is_empty(shapes)] = None
    if crs is None and not wanted.crs and wanted.is_network:
        features.table.notes.append("The file names no coordinate system; longitude and latitude were assumed.")
    try:
        source = pyproj.CRS(wanted.crs) if wanted.crs else crs
        if source is not None and not source.equals(4326, ignore_axis_order=True):
            transformer = pyproj.Transformer.from_crs(source, 4326, always_xy=True)
            shapes = shapely.transform(shapes, transformer.transform, interleaved=False)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{name}: its coordinate system is not one that is known. {_crs_mend(wanted)}") from error
    reach = np.abs(shapely.bounds(shapes))
    with np.errstate(invalid="ignore"):
        off_earth = (reach[:, [0, 2]] > 180).any(axis=1) | (reach[:, [1, 3]] > 90).any(axis=1)
    if off_earth.sum() > 0.01 * len(shapes):
        row = features.table.cells.index[off_earth][0]
        if (reach[off_earth] <= 180).all():
            raise InputError(
                f"{name}: row {row} has a latitude beyond 90. Latitude and longitude look swapped; swap them."
            )
        raise InputError(
            f"{name}: the coordinates of row {row} are not in degrees, and no CRS fits them. {_crs_mend(wanted)}"
        )
    shapes[off_earth] = None
    features.shapes = shapes


def read_features(path: Path, wanted: Wanted) -> Features:
    """The features of any supported file, in longitude and latitude."""
    limits.check_file(path)
    suffix = path.suffix.lower()
    if suffix in SHAPEFILE_PARTS[1:]:
        raise InputError(f"{path.name} is one part of a shapefile. Choose the .shp, with the other parts beside it.")
    if suffix not in VECTOR_SUFFIXES:
        raise InputError(
            f"{path.name} is not a kind of file that can be read. Use a shapefile, GeoJSON, GeoPackage, file "
            "geodatabase, GeoParquet, KML, KMZ, CSV or Excel."
        )
    with tempfile.TemporaryDirectory() as scratch:
        found = [path]
        if suffix in (".zip", ".kmz"):
            archives.unzip(path, Path(scratch), VECTOR_SUFFIXES[2:])
            members = sorted(Path(scratch).rglob("*"))
            datasets = [m for m in members if m.suffix.lower() in _DATASETS and ".gdb" not in m.parent.suffix.lower()]
            tables = [m for m in members if m.suffix.lower() in TABLE_SUFFIXES]
            # Agencies often add metadata as JSON, which is data only when nothing else is.
            found = [m for m in datasets if m.suffix.lower() != ".json"] or datasets or sorted(tables, key=_size)[-1:]
            if not found:
                raise InputError(f"{path.name} holds no .shp or other map file. Zip all the parts of the data set.")
        if found[0].suffix.lower() in TABLE_SUFFIXES:
            features, crs = _from_table(found[0], wanted)
        else:
            features, crs = _from_dataset(found, path.name, wanted, Path(scratch))
    _to_lon_lat(features, crs, wanted)
    dimensions = set(shapely.get_dimensions(features.shapes).tolist()) - {-1}
    if not dimensions & set(wanted.dimensions):
        held, needed = (
            " or ".join(("points", "lines", "polygons")[d] for d in ds) for ds in (dimensions, wanted.dimensions)
        )
        raise InputError(
            f"{path.name} holds {held or 'no shapes'}, but {needed} are needed here. Choose a file of {needed}."
        )
    return features


def _size(path: Path) -> int:
    return path.stat().st_size
