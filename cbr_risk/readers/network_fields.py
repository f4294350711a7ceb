"""What a network file's columns mean: FRA's NARN, the older NTAD, OpenStreetMap, or a guess."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cbr_risk import wording
from cbr_risk.arrays import FloatArray, IntArray
from cbr_risk.errors import InputError
from cbr_risk.readers import values
from cbr_risk.readers.table import Table, header_key, match_columns
from cbr_risk.readers.track import ATTRIBUTE_SYNONYMS, read_attributes
from cbr_risk.sections import NetworkOptions

SYNONYMS = ATTRIBUTE_SYNONYMS | {
    "from_node": ("frfranode", "fromnode", "fnode", "fromnodeid", "startnode", "nodefrom", "anode", "u"),
    "to_node": ("tofranode", "tonode", "tnode", "tonodeid", "endnode", "nodeto", "bnode", "v"),
    "status": ("net", "railway", "fclass", "status", "railstatus", "trackstatus", "linestatus", "rrstatus", "abandoned",
               "active", "inservice", "tracktype", "railtype"),
    "owner": ("rrowner1", "rrowner", "owner", "rrid", "reportingmark", "mark", "railroad", "rr", "rrname",
              "railroadname", "company", "carrier", "operator"),
    "rights": ("trkrghts1", "trackagerights", "trackrights", "rights", "operbyid", "operatedby", "operby", "operator"),
    "subdivision": ("subdiv", "subdivision", "subdivisio", "subname", "linename", "name"),
    "miles": ("miles", "lengthmiles", "lengthmi", "lenmiles"),
}  # fmt: skip

#: Routing counts a mile of such track as this many, so that main track is preferred.
_OTHER, _YARD = 1.5, 3.0
_NARN_DROPPED = {
    "A": "abandoned",
    "R": "removed",
    "T": "trail",
    "X": "out of service",
    "F": "ferry",
    "Z": "tourist line",
}
_NARN_PENALTY = {"I": 1.2, "S": _OTHER, "O": _OTHER, "Y": _YARD}
_DROPPED_WORDS = (
    ("abandon|aband$|abnd", "abandoned"),
    ("remov|razed|dismantl|pulled", "removed"),
    ("trail|bank", "trail"),
    ("disused|inactive|out.?of.?service|not.?in.?(?:use|service)|closed|discontinu|embargo", "out of service"),
    ("proposed|planned|construction", "not yet built"),
    ("ferry", "ferry"),
    ("preserved|touris|museum", "tourist line"),
    ("tram|subway|light.?rail|monorail|funicular|miniature|narrow|platform|turntable|transit", "not a freight railway"),
)
_OSM_KEYS = ("railway", "service", "usage", "maxspeed", "operator")


@dataclass
class Fields:
    schema: str
    #: The columns of ARC_DEFAULTS, and `miles` where the file states them.
    arcs: pd.DataFrame
    #: Why each row is left out, or "".
    dropped: np.ndarray
    #: [from, to] node numbers, -1 where missing; None if the file has none to speak of.
    nodes: IntArray | None


def _texts(cells: pd.Series) -> np.ndarray:
    codes, distinct = pd.factorize(cells.map(str) if cells.map(type).isin([list, dict, np.ndarray]).any() else cells)
    return np.array([values.text_of(cell) for cell in distinct], dtype=object)[codes]


def _named(table: Table, pattern: str) -> list[str]:
    return [header for header in table.cells if re.fullmatch(pattern, header_key(header))]


def _choose_columns(table: Table, options: NetworkOptions) -> None:
    for packed in _named(table, "othertags|tags"):  # GDAL packs most OpenStreetMap tags into one column
        for key in _OSM_KEYS:
            tag = table.cells[packed].astype(str).str.extract(rf"""["']{key}["']\s*(?:=>|:)\s*["']([^"']*)""")[0]
            if not _named(table, key) and tag.notna().any():
                table.cells[key] = tag.fillna("").astype(object)
    table.headers = {k: table.cells.columns[at[0]] for k, at in match_columns(table.cells.columns, SYNONYMS).items()}
    if density := _named(table, r"den\d\dcode|dencode"):
        table.headers["mgt"] = density[-1]
    if table.headers.get("rights") == table.headers.get("owner"):
        table.headers.pop("rights", None)
    # In a GIS file, "class" is as often the railroad's class.
    if header_key(table.headers.get("track_class", "")) == "class":
        table.notes.append(
            f'"{table.headers.pop("track_class")}" was not taken as FRA track class; choose it if it is.'
        )
    for name, header in options.columns.items():
        table.headers.pop(name, None)
        if header and header not in table.cells:
            raise InputError(
                f'network.columns.{name}: {table.name} has no column "{header}". Use one of: '
                f"{wording.listing(table.cells, 40)}."
            )
        if header:
            table.headers[name] = header


def _standing(table: Table) -> tuple[np.ndarray, FloatArray]:
    """Why each row is left out, and the routing penalty of those kept."""
    key, status = header_key(table.headers.get("status", "")), pd.Series(_texts(table["status"]), dtype=str)
    words = status.str.lower()
    if key == "net":
        dropped = status.str.upper().map(_NARN_DROPPED).fillna("").to_numpy(dtype=object)
        return dropped, status.str.upper().map(_NARN_PENALTY).fillna(1.0).to_numpy(dtype=float)
    dropped = np.select([words.str.contains(p) for p, _ in _DROPPED_WORDS], [r for _, r in _DROPPED_WORDS], "").astype(
        object
    )
    if key == "abandoned":
        dropped[words.isin(["y", "yes", "true", "1"])] = "abandoned"
    elif key in ("active", "inservice"):
        dropped[words.isin(["n", "no", "false", "0"])] = "out of service"
    elif key == "railway":
        dropped[(dropped == "") & (words != "rail") & (words == "rail").any()] = "not a freight railway"
    for header in _named(table, "service|usage|tracktype|railtype"):
        words = words + " " + pd.Series(_texts(table.cells[header]), dtype=str).str.lower()
    dropped[(dropped == "") & words.str.contains("tourism")] = "tourist line"
    yard = words.str.contains("yard").to_numpy()
    for header in _named(table, "yardname|yards?"):
        yard = yard | ~np.isin(_texts(table.cells[header]), ["", "False", "FALSE", "false", "0", "N", "no"])
    return dropped, np.select([yard, words.str.contains("siding|spur|industr|crossover")], [_YARD, _OTHER], 1.0)


def _railroads(table: Table) -> np.ndarray:
    headers = [table.headers[name] for name in ("owner", "rights") if name in table]
    for name, family in (("owner", r"rrowner\d"), ("rights", r"trkrghts\d")):
        if table.headers.get(name) in _named(table, family):
            headers += _named(table, family)
    joined = np.full(len(table.cells), "", dtype=object)
    for header in dict.fromkeys(headers):
        joined = joined + "|" + _texts(table.cells[header])
    codes, distinct = pd.factorize(joined)
    tidy = [
        "|".join(dict.fromkeys(name.strip() for name in re.split("[|;]", text) if name.strip())) for text in distinct
    ]
    return np.array(tidy, dtype=object)[codes]


def _nodes(table: Table) -> IntArray | None:
    ends = np.column_stack([_texts(table[name]) for name in ("from_node", "to_node")])
    missing = np.isin(ends, ["", "0", "-1"])
    if "0" in ends and (ends == "0").sum() <= 8:  # a node that is really numbered 0
        missing &= ends != "0"
    return None if missing.mean() > 0.4 else np.where(missing, -1, pd.factorize(ends.ravel())[0].reshape(-1, 2))


def _track(table: Table, osm: bool) -> dict[str, FloatArray]:
    header = table.headers.get("mgt", "")
    coded = re.fullmatch(r"den\d*code", header_key(header))
    code = values.numbers(table, "mgt")[0] if coded else None
    headers = {name: text for name, text in table.headers.items() if not (coded and name == "mgt")}
    columns, faults = read_attributes(Table(table.name, table.cells, headers), metric_speed=osm)
    if code is not None:
        columns["dense"] = np.where(code > 0, code >= 4, np.nan)
        table.notes.append(
            f"{header} 4 and above was read as 20 MGT or more, and 0 as unknown. That reading is believed right but "
            "has not been confirmed from a data dictionary."
        )
    # GIS files write 0 for "not recorded".
    columns["speed_mph"][columns["speed_mph"] <= 0] = np.nan
    unrecorded = columns["mgt"] == 0
    columns["mgt"][unrecorded] = columns["dense"][unrecorded] = np.nan
    table.note_unreadable(faults)
    return columns


def read_fields(table: Table, options: NetworkOptions) -> Fields:
    _choose_columns(table, options)
    osm = bool(_named(table, "railway|osmid|fclass"))
    if _named(table, "frfranode|fraarcid"):
        schema = "FRA NTAD" if _named(table, r"sigsys|den\d\dcode") else "FRA NARN"
    else:
        schema = "OpenStreetMap" if osm else "guessed from column names"
    dropped, penalty = _standing(table)
    arcs = pd.DataFrame(
        _track(table, osm)
        | {name: _texts(table[name]) for name in ("owner", "subdivision")}
        | {"railroads": _railroads(table), "penalty": penalty, "miles": values.numbers(table, "miles")[0]}
    )
    return Fields(schema, arcs, dropped, _nodes(table))
