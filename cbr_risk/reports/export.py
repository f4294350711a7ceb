"""Which file each kind of result can become, chosen by the file's extension."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import geopandas as gpd

from cbr_risk import files, wording
from cbr_risk.errors import InputError, MissingFileError
from cbr_risk.reports import gis, workbook
from cbr_risk.reports.document import Document
from cbr_risk.reports.html import to_html
from cbr_risk.reports.pdf import to_pdf
from cbr_risk.reports.route_report import route_report, spot_report
from cbr_risk.studies.community import SpotBrief, require_map
from cbr_risk.studies.portfolio import Portfolio
from cbr_risk.studies.route_risk import SEGMENT_COLUMNS, RouteRisk
from cbr_risk.version import __version__
from cbr_risk.views import maps, tables, text

Exportable = RouteRisk | Portfolio | SpotBrief


def _segments(result: RouteRisk) -> gpd.GeoDataFrame:
    require_map(result)
    return result.segments[[*SEGMENT_COLUMNS, "geometry"]]


def _summed(result: Portfolio) -> gpd.GeoDataFrame:
    if result.track.empty:
        raise InputError("No flow could be run, so there is no track to export. Mend the rows that are reported.")
    return result.track


def _portfolio_report(result: Portfolio) -> Document:
    doc = Document("Portfolio of flows", f"CBR-Risk {__version__}", result.scenario.report.notice)
    doc.text(text.portfolio_finding(result), "lead")
    doc.map(maps.portfolio_map(result), live=True, height=420)
    doc.table(tables.flows(result.flows), "Flows", limit=2000)
    doc.text(
        f"{text.describe_train(result.scenario)} {text.parameter_set(result.scenario)} "
        f"{text.data_grade(result.scenario)}",
        "note",
    )
    return doc


def _json(result: RouteRisk | Portfolio) -> bytes:
    return json.dumps(result.to_dict(), allow_nan=False).encode()


_WRITERS: dict[type, dict[str, Callable[[Any], bytes]]] = {
    RouteRisk: {
        ".pdf": lambda result: to_pdf(route_report(result)),
        ".html": lambda result: to_html(route_report(result)),
        ".xlsx": workbook.route_workbook,
        ".csv": lambda result: workbook.to_csv(result.segment_table()),
        ".geojson": lambda result: gis.to_geojson(_segments(result)),
        ".gpkg": lambda result: gis.to_geopackage(_segments(result)),
        ".kml": lambda result: gis.to_kml(_segments(result), result.title, result.scenario.report.notice),
        ".json": _json,
    },
    Portfolio: {
        ".pdf": lambda result: to_pdf(_portfolio_report(result)),
        ".html": lambda result: to_html(_portfolio_report(result)),
        ".xlsx": lambda result: workbook.to_workbook({"Flows": result.flows}, result.scenario.report.notice),
        ".csv": lambda result: workbook.to_csv(result.flows),
        ".geojson": lambda result: gis.to_geojson(_summed(result)),
        ".gpkg": lambda result: gis.to_geopackage(_summed(result)),
        ".kml": lambda result: gis.to_kml(_summed(result), "Portfolio of flows", result.scenario.report.notice),
        ".json": _json,
    },
    SpotBrief: {".pdf": lambda brief: to_pdf(spot_report(brief)), ".html": lambda brief: to_html(spot_report(brief))},
}


def check_format(kind: type, path: Path) -> None:
    """Refuse an output file before any time is spent on its contents."""
    if kind not in _WRITERS:
        raise InputError(
            "Only a route, a spot brief or a portfolio is exported. A route's report includes its scenario's studies."
        )
    if path.suffix.lower() not in _WRITERS[kind]:
        raise InputError(
            f"{path.name}: the format is chosen by the extension. Use one of {wording.listing(_WRITERS[kind])}."
        )
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist. Make it, or choose another.")


def render(result: Exportable, suffix: str) -> bytes:
    return _WRITERS[type(result)][suffix.lower()](result)


def export(result: Exportable, path: str | Path) -> None:
    """Write a result in the format of the path's extension. If that fails, any earlier file is left as it was."""
    path = Path(path)
    check_format(type(result), path)
    scenario = result.route.scenario if isinstance(result, SpotBrief) else result.scenario
    for name in scenario.file_names:
        with suppress(MissingFileError):
            files.refuse_input(path, [scenario.path_of(name)])
    files.write_whole(path, render(result, path.suffix))
