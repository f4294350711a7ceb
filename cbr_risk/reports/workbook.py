"""Spreadsheets: Excel and CSV. Numbers stay numbers, and text can never become a formula."""

import io
from collections.abc import Mapping

import pandas as pd
import xlsxwriter

from cbr_risk.studies import uncertainty
from cbr_risk.studies.route_risk import RouteRisk, records
from cbr_risk.version import __version__
from cbr_risk.views import text

_HEADINGS = {
    "derailment_rate": "Derailment rate (per billion gross ton-miles)",
    "mgt": "Traffic density (MGT a year)",
    "dense": "20 MGT or more (1 yes, 0 no)",
    "signaled": "Signaled (1 yes, 0 no)",
    "assumed": "Attributes assumed",
    "speed_mph": "Speed (mph)",
    "speed_limit_mph": "Speed limit (mph)",
    "release_probability": "Release probability (0 to 1)",
    "risk_per_mile": "Risk per mile (persons affected a year)",
    "share": "Share of route risk (0 to 1)",
    "persons": "Persons affected, at least",
    "per_year": "Releases per year",
    "lon": "Longitude (degrees)",
    "lat": "Latitude (degrees)",
}


def inert(value: object) -> object:
    """A cell for a CSV file. A spreadsheet would run text that starts like a formula; an apostrophe stops it."""
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@") else value


def to_csv(table: pd.DataFrame) -> bytes:
    """With a byte-order mark, without which Excel misreads accents."""
    texts = {name: table[name].map(inert) for name in table if not pd.api.types.is_numeric_dtype(table[name])}
    return table.assign(**texts).to_csv(index=False).encode("utf-8-sig")


def to_workbook(sheets: Mapping[str, pd.DataFrame], notice: str = "") -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "text_wrap": True, "valign": "bottom", "bottom": 1})
        wrapped = book.add_format({"text_wrap": True, "valign": "top"})
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.set_header("&C " + notice.replace("&", "&&")[:240].rstrip("&"))
            sheet.freeze_panes(1, 0)
            for column, key in enumerate(table):
                longest = (
                    0 if pd.api.types.is_numeric_dtype(table[key]) else max(map(len, map(str, table[key])), default=0)
                )
                sheet.set_column(column, column, min(max(longest + 2, 15), 110), wrapped if longest > 108 else None)
                sheet.write_string(0, column, _HEADINGS.get(key, key[:1].upper() + key[1:].replace("_", " ")), bold)
            for row, record in enumerate(records(table), start=1):
                for column, value in enumerate(record.values()):
                    if isinstance(value, str) and value:
                        sheet.write_string(row, column, value)
                    elif value is not None and value != "":
                        sheet.write(row, column, value)
    return buffer.getvalue()


def route_workbook(result: RouteRisk) -> bytes:
    scenario, ranges = result.scenario, uncertainty.intervals(result).figures
    units = {
        "miles": "miles",
        "derailments_per_year": "derailments a year",
        "releases_per_year": "releases a year",
        "years_between_releases": "years",
        "persons_affected_per_year": "persons a year",
        "hotspot_miles": "miles",
    }
    summary = [
        (name.replace("_", " ").capitalize(), getattr(result, name), unit, *ranges.get(name, (None, None)))
        for name, unit in units.items()
    ]
    notes = {
        "Handling": [scenario.report.notice],
        "Route": [result.title, text.finding(result)],
        "Warning": [*result.warnings, text.data_grade(scenario)],
        "Assumption": text.assumptions(result),
        "Limit": [*text.LIMITS, uncertainty.LEAVES_OUT],
        "Source": [*(f"{credit}: {url}" for credit, url in text.DATA_CREDITS), *text.PAPERS],
        "Checksum": [f"{name}: SHA-256 {digest}" for name, digest in scenario.current_checksums().items()],
        "Version": [f"CBR-Risk {__version__}"],
    }
    sheets = {
        "Summary": pd.DataFrame(
            summary, columns=["figure", "value", "unit", "90% interval, low", "90% interval, high"]
        ),
        "Hotspots": result.hotspots,
        "Segments": result.segment_table(),
        "Risk curve": result.risk_curve,
        "Assumptions": pd.DataFrame(
            [(kind, line) for kind, lines in notes.items() for line in lines if line], columns=["kind", "text"]
        ),
    }
    return to_workbook(sheets, scenario.report.notice)
