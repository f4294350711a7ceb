"""A portfolio: one flow of trains a row."""

import re
from pathlib import Path
from typing import NamedTuple

from cbr_risk.readers import limits, values
from cbr_risk.readers.table import read_table
from cbr_risk.sections import MAX_TABLE_ROWS

FLOWS_TEMPLATE = (
    "name,origin,destination,waypoints,trains_per_year,car_design\n"
    'Bakken east,"Williston, ND","Albany, NY","Chicago, IL; Buffalo, NY",300,DOT-117\n'
    'Gulf,"Chicago, IL","New Orleans, LA",,120,\n'
)
_SYNONYMS = {
    "name": ("name", "flow", "flowname", "label", "id", "flowid"),
    "origin": ("origin", "from", "start", "origincity"),
    "destination": ("destination", "to", "end", "dest", "destinationcity"),
    "waypoints": ("waypoints", "waypoint", "via", "stops"),
    "trains": ("trainsperyear", "trainsayear", "trainsyear", "trainsyr", "annualtrains", "trains"),
    "design": ("cardesign", "design", "tankcardesign", "tankcar", "cartype", "car"),
}


class Flow(NamedTuple):
    """`trains_per_year` of None and `design` of "" take the scenario's. `fault` says why a row cannot be run."""

    row: int
    name: str
    stops: tuple[str, ...]
    trains_per_year: float | None
    design: str
    fault: str


def read_flows(path: Path) -> tuple[list[Flow], list[str]]:
    table = read_table(path, _SYNONYMS, MAX_TABLE_ROWS, limits.MAX_SMALL_TABLE_BYTES)
    table.require("origin", "destination")
    mark, flows = values.mark_for(table, "trains", (), whole=True), []
    columns = [table[name] for name in _SYNONYMS]
    for row, *cells in zip(table.cells.index, *columns, strict=True):
        name, origin, destination, via, written, design = map(values.text_of, cells)
        trains, fault = None, "" if origin and destination else "Give both an origin and a destination."
        try:
            trains = values.parse_number(cells[4], mark)
        except ValueError as error:
            fault = f'Trains a year: "{written}" {error}.'
        waypoints = [stop.strip() for stop in re.split(r"[;|\n]", via) if stop.strip()]
        flows.append(Flow(row, name, (origin, *waypoints, destination), trains, design, fault))
    table.note_unused_columns()
    return flows, table.notes
