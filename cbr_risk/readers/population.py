"""A user's population: census centres or any points, polygons, or a GeoTIFF grid."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from cbr_risk import wording
from cbr_risk.errors import ChoiceError, InputError
from cbr_risk.geo.population import Centres, Polygons, Population, radii_from_spacing
from cbr_risk.readers import limits, values
from cbr_risk.readers.cache import CachedImport
from cbr_risk.readers.table import Table, header_key
from cbr_risk.readers.vector import Wanted, read_features

GRID_SUFFIXES = (".tif", ".tiff")
_SYNONYMS = {"people": ("population", "pop"), "state": ("statefp",), "county": ("countyfp",)}
_COUNT = re.compile(
    r"(tot(al)?|est)?(pop|persons|people|residents|inhabitants).*|.*population|p0010001|p1001n|b01003001e?"
)
_NOT_A_COUNT = re.compile(r"dens|sqmi|sqkm|pct|percent|perc|per(sq|km|mi|acre)|class|rank|moe|change")


class PopulationSummary(NamedTuple):
    people: float
    lines: list[str]


def _count_column(table: Table, chosen: str | None) -> str:
    if chosen:
        candidates = [header for header in table.cells if header_key(header) == header_key(chosen)]
    else:
        keys = {header: header_key(header) for header in table.cells}
        candidates = [header for header, key in keys.items() if _COUNT.fullmatch(key) and not _NOT_A_COUNT.search(key)]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        cause = f"has more than one column that could be the population: {wording.listing(candidates)}"
    else:
        candidates = list(table.cells)
        cause = (
            f"has no column {f'called {chosen}' if chosen else 'that looks like a population'}; "
            f"it has {wording.listing(candidates, 30)}"
        )
    message = f"{table.name} {cause}. Name the right one in route.population_column, or with --population-column."
    raise ChoiceError(message, "route.population_column", candidates)


def _read_grid(path: Path) -> tuple[Population, PopulationSummary]:
    try:
        from rasterio.errors import RasterioError
        from rasterio.windows import Window

        from cbr_risk.geo.grid import Grid, open_grid, people_in
    except ImportError as error:
        raise InputError(f"Reading {path.name} needs rasterio. Install it: pip install rasterio") from error
    try:
        with open_grid(path) as raster:
            if raster.crs is None:
                raise InputError(f"{path.name} has no coordinate system. Export it again as a GeoTIFF with its CRS.")
            height, width = raster.shape
            if height * width > limits.MAX_GRID_CELLS:
                raise InputError(
                    f"{path.name} has over the limit of {limits.MAX_GRID_CELLS:,} cells. Clip it to your area."
                )
            step = max(1, 10_000_000 // width)
            strips = (Window(0, top, width, min(step, height - top)) for top in range(0, height, step))
            total = float(sum(np.nansum(people_in(raster, strip)) for strip in strips))
    except RasterioError as error:
        raise InputError(f"{path.name} is not a GeoTIFF that can be read. Export it again.") from error
    line = f"{total:,.0f} people on a grid of {width:,} by {height:,} cells. Band 1 was read as people per cell."
    return Grid(path), PopulationSummary(total, [line])


def _from_centres(table: pa.Table, facts: dict[str, Any]) -> tuple[Population, PopulationSummary]:
    lon, lat, radius, people = (column.to_numpy() for column in table.columns)
    return Centres(np.column_stack([lon, lat]), radius, people, frozenset(facts["counties"])), PopulationSummary(
        *facts["summary"]
    )


def read_population(path: Path, column: str | None = None) -> tuple[Population, PopulationSummary]:
    limits.check_file(path)
    if path.suffix.lower() in GRID_SUFFIXES:
        return _read_grid(path)
    cache = CachedImport(path, f"population {column}")
    if found := cache.load():
        return _from_centres(*found)
    features = read_features(path, Wanted(_SYNONYMS, (0, 2)))
    table, shapes = features.table, features.shapes
    header = table.headers["people"] = _count_column(table, column)
    people, faults = values.numbers(table, "people", ("latitude", "longitude"), whole=True)
    table.fail(faults)

    areas = shapely.get_dimensions(shapes) == 2
    as_polygons = areas.sum() > (shapely.get_dimensions(shapes) == 0).sum()
    if as_polygons:
        shapes = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    placed = np.nan_to_num(shapely.area(shapes)) > 0 if as_polygons else ~shapely.is_missing(shapes)
    counted = people >= 0
    if not (people[placed & counted] > 0).any():
        raise InputError(
            f'{path.name} has no people under "{header}". Name the right column in route.population_column.'
        )
    if not counted.all():
        table.notes.append(
            f"{wording.count(int((~counted).sum()), 'row')} with a blank or negative count were left out."
        )
    if (lost := counted & ~placed).any():
        table.notes.append(
            f"{wording.count(int(lost.sum()), 'row')} with no location, holding {people[lost].sum():,.0f} people, "
            "were left out."
        )
    keep = placed & counted

    total = float(people[keep].sum())
    how = (
        "polygons, apportioned by area"
        if as_polygons
        else "points, each spread over the area that its spacing suggests"
    )
    summary = PopulationSummary(total, [f'{total:,.0f} people ("{header}") in {keep.sum():,} {how}.', *table.notes])
    if as_polygons:
        return Polygons(shapes[keep], people[keep]), summary

    state, county = (values.numbers(table, name)[0] for name in ("state", "county"))
    fips = np.unique((1000 * state + county)[keep])
    points = shapely.get_coordinates(shapely.centroid(shapes[keep]))
    centres = pa.table(
        {"lon": points[:, 0], "lat": points[:, 1], "radius": radii_from_spacing(points), "people": people[keep]}
    )
    facts = {"summary": summary, "counties": [f"{code:05.0f}" for code in fips[np.isfinite(fips)]]}
    cache.store(centres, facts)
    return _from_centres(centres, facts)
