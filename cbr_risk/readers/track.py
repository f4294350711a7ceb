"""Track charts (attributes by mile range) and segment tables (a route without a map)."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from cbr_risk.arrays import FloatArray
from cbr_risk.readers import limits, values
from cbr_risk.readers.table import Table, read_table
from cbr_risk.sections import MAX_TABLE_ROWS, SegmentRow, TrackAttributes, TrackRow, overlaps
from cbr_risk.validation import problems

Row = TypeVar("Row", bound=TrackAttributes)

TRACK_TEMPLATE = (
    "from_mile,to_mile,track_class,signaled,mgt,speed_mph\n0,12.5,3,yes,25,30\n12.5,40,4,CTC,>20,\n40,55,,dark,,\n"
)
SEGMENTS_TEMPLATE = "miles,track_class,signaled,mgt,speed_mph,persons_exposed\n0.5,3,yes,25,30,1200\n2,4,dark,<20,,85\n"

_UNITS = ("mile", "miles", "mi", "mp", "milepost", "km", "kp", "kilometre", "kilometer", "kilometres", "kilometers", "")


def _range_names(*words: str) -> tuple[str, ...]:
    return tuple(name for unit in _UNITS for word in words for name in (word + unit, unit + word))


ATTRIBUTE_SYNONYMS = {
    "track_class": ("trackclass", "fratrackclass", "fraclass", "trkclass", "trkclas", "trkcls", "classoftrack",
                    "class"),
    "signaled": ("signaled", "signalled", "signals", "signal", "signaling", "signalling", "signalsystem", "sigsys",
                 "signalized", "signalization", "signaltype", "methodofoperation", "methodofop", "moo", "method",
                 "traincontrol"),
    "mgt": ("mgt", "annualmgt", "mgtperyear", "trafficdensity", "annualtrafficdensity", "trafficdensitymgt",
            "densitymgt", "trackdensity", "density", "annualtonnage", "tonnage", "trafficmgt", "traffic"),
    "speed_mph": ("speedmph", "speedkmh", "speedkph", "speed", "speedlimit", "speedlimitmph", "speedlimitkmh",
                  "freightspeed", "frtspeed", "maxspeed", "maxspeedmph", "maxspeedkmh", "maximumspeed",
                  "timetablespeed", "trackspeed", "mph", "kmh"),
}  # fmt: skip
_SHARED = ATTRIBUTE_SYNONYMS | {"speed_reduction": ("speedreduction", "speedreductionpct", "speedreductionpercent")}
TRACK_SYNONYMS = _SHARED | {
    "from_mile": (*_range_names("from", "start", "begin", "beg", "starting", "beginning"), "bmp"),
    "to_mile": (*_range_names("to", "end", "ending"), "emp"),
}
SEGMENT_SYNONYMS = _SHARED | {
    "miles": ("miles", "lengthmiles", "lengthmi", "segmentmiles", "lengthkm", "segmentlength", "length", "distancekm",
              "distancemiles", "distance", "mileage", "km", "kilometres", "kilometers", "mi"),
    "persons_exposed": ("personsexposed", "peopleexposed", "populationexposed", "exposedpopulation",
                        "populationaffected", "affectedpopulation", "personsaffected", "population", "persons",
                        "people", "pop", "exposure"),
}  # fmt: skip
_NUMERIC = ("from_mile", "to_mile", "miles", "mgt", "speed_mph", "speed_reduction", "persons_exposed")


def is_metric(header: str) -> bool:
    return bool(re.search(r"km|kp|kilomet", header, re.IGNORECASE))


def read_attributes(table: Table, metric_speed: bool = False) -> tuple[dict[str, FloatArray], list[str]]:
    """Class, signals, density and speed from any table that may have them, and what could not be read."""
    if re.search("train|car|pop|people|person", table.headers.get("mgt", ""), re.IGNORECASE):
        del table.headers["mgt"]  # "Traffic (trains a day)" and "Density (people)" are not tonnage
    density = partial(values.parse_density, mark=values.mark_for(table, "mgt", _NUMERIC))
    metric = metric_speed or is_metric(table.headers.get("speed_mph", ""))
    parsers: dict[str, Callable[[Any], float | None]] = {
        "track_class": values.parse_class,
        "signaled": values.parse_signaled,
        "mgt": lambda cell: density(cell)[0],
        "speed_mph": partial(values.parse_speed, mark=values.mark_for(table, "speed_mph", _NUMERIC), metric=metric),
    }
    columns, faults = {}, []
    for name, parse in parsers.items():
        columns[name], found = values.parse_column(table[name], parse)
        faults += found
    columns["dense"] = values.parse_column(table["mgt"], lambda cell: density(cell)[1])[0]
    return columns, faults


def _drop_remarks(table: Table) -> None:
    """Leave out a closing total, and any closing line of text that holds nothing else."""
    while len(table.cells) > 1:
        filled = [values.text_of(cell) for cell in table.cells.iloc[-1] if values.text_of(cell)]
        if filled and not re.match(r"(grand )?totals?\b", filled[0], re.I) and not (
            len(filled) == 1 and re.search(r"[^\W\d]{3}", filled[0])
        ):  # fmt: skip
            return
        table.notes.append(f"Row {table.cells.index[-1]} is a total or a remark and was left out.")
        table.cells = table.cells.iloc[:-1]


def _rows(table: Table, model: type[Row], distances: tuple[str, ...]) -> list[tuple[int, Row]]:
    _drop_remarks(table)
    columns, faults = read_attributes(table)
    columns["dense"][~np.isnan(columns["mgt"])] = np.nan
    percent = bool(re.search("%|pct|percent", table.headers.get("speed_reduction", ""), re.IGNORECASE))
    parsers: dict[str, Callable[..., float | None]] = {"speed_reduction": partial(values.parse_share, percent=percent)}
    parsers |= {name: partial(values.parse_distance, metric=is_metric(table.headers[name])) for name in distances}
    if model is SegmentRow:
        parsers["persons_exposed"] = values.parse_number
    for name, parse in parsers.items():
        mark = values.mark_for(table, name, _NUMERIC, whole=name == "persons_exposed")
        columns[name], found = values.parse_column(table[name], partial(parse, mark=mark))
        faults += found
    table.fail(sorted(faults, key=lambda fault: int(fault.split()[1].rstrip(":"))))

    if any(is_metric(table.headers[name]) for name in distances):
        unit_given = re.search("mph|km|kph", table.headers.get("speed_mph", "mph"), re.IGNORECASE)
        table.notes.append("Kilometres were converted to miles." + ("" if unit_given else " Speeds were read as mph."))
    table.note_unused_columns(ATTRIBUTE_SYNONYMS)
    rows = []
    for at, number in enumerate(table.cells.index):
        try:
            rows.append((number, model.model_validate({k: v[at] for k, v in columns.items() if not np.isnan(v[at])})))
        except ValidationError as error:
            faults += [f"row {number}: {problem}" for problem in problems(model, error)]
    table.fail(faults)
    return rows


def track_rows(table: Table) -> tuple[TrackRow, ...]:
    table.require("from_mile", "to_mile")
    if not any(name in table for name in _SHARED):
        table.require("track_class", "signaled", "mgt", "speed_mph")
    rows = _rows(table, TrackRow, ("from_mile", "to_mile"))
    table.fail(overlaps(rows))
    return tuple(row for _, row in rows)


def segment_rows(table: Table) -> tuple[SegmentRow, ...]:
    table.require("miles", "persons_exposed")
    return tuple(row for _, row in _rows(table, SegmentRow, ("miles",)))


def read_track(path: Path) -> tuple[tuple[TrackRow, ...], list[str]]:
    """The rows of a track chart, and notes on how it was read."""
    table = read_table(path, TRACK_SYNONYMS, MAX_TABLE_ROWS, limits.MAX_SMALL_TABLE_BYTES)
    return track_rows(table), table.notes


def read_segments(path: Path) -> tuple[tuple[SegmentRow, ...], list[str]]:
    table = read_table(path, SEGMENT_SYNONYMS, MAX_TABLE_ROWS, limits.MAX_SMALL_TABLE_BYTES)
    return segment_rows(table), table.notes
