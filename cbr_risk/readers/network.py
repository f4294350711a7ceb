"""A user's rail network file, joined into a network, summarised, and cached for next time."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from cbr_risk import wording
from cbr_risk.arrays import IntArray
from cbr_risk.errors import InputError
from cbr_risk.geo import topology
from cbr_risk.geo.network import Network
from cbr_risk.readers import limits
from cbr_risk.readers.cache import CachedImport
from cbr_risk.readers.network_fields import SYNONYMS, read_fields
from cbr_risk.readers.vector import Wanted, read_features
from cbr_risk.sections import NetworkOptions

#: Told the share of the work that is done, and what is happening now.
Progress = Callable[[float, str], None]
_LINESTRING = 1


def silent(share: float, step: str) -> None:
    """The progress report of a caller that wants none."""


@dataclass(frozen=True)
class NetworkSummary:
    schema: str
    miles: float
    dropped_miles: dict[str, float]
    #: Miles of each connected part, longest first.
    parts: list[float]
    #: Share of the miles on which each attribute is known.
    known: dict[str, float]
    #: The column read for each field, and all the columns that there are.
    columns: dict[str, str]
    all_columns: list[str]
    notes: list[str]

    def lines(self) -> list[str]:
        dropped = ", ".join(f"{wording.miles(miles)} {why}" for why, miles in self.dropped_miles.items())
        parts = f"{wording.count(len(self.parts), 'connected part')}"
        if len(self.parts) > 1:
            parts += f", the longest holding {wording.percent(self.parts[0] / self.miles)} of the miles"
        return [
            f"{wording.miles(self.miles)} miles kept in {parts}. Miles left out: {dropped or 'none'}.",
            f"Columns ({self.schema}): {', '.join(f'{k} from {v}' for k, v in self.columns.items()) or 'none used'}.",
            "Share of miles known: " + ", ".join(f"{k} {wording.percent(v)}" for k, v in self.known.items()) + ".",
            *self.notes,
        ]


def _single_lines(shapes: np.ndarray) -> tuple[np.ndarray, IntArray]:
    """Every line in these shapes that has some length, and the shape that it came from."""
    lines, row = shapes, np.arange(len(shapes))
    while (shapely.get_type_id(lines) > 3).any():
        lines, parent = shapely.get_parts(lines, return_index=True)
        row = row[parent]
    usable = (shapely.get_type_id(lines) == _LINESTRING) & (np.nan_to_num(shapely.length(lines), posinf=0) > 0)
    return shapely.remove_repeated_points(lines[usable]), row[usable]


def _one_line_each(lines: np.ndarray, row: IntArray) -> tuple[np.ndarray, IntArray]:
    """With node numbers a row is one arc, so its parts are put end to end."""
    rows, first, counts = np.unique(row, return_index=True, return_counts=True)
    whole = lines[first]
    for at in np.flatnonzero(counts > 1):
        merged = shapely.line_merge(shapely.multilinestrings(lines[first[at] : first[at] + counts[at]]))
        whole[at] = shapely.linestrings(shapely.get_coordinates(merged))
    return whole, rows


def _import(path: Path, options: NetworkOptions, progress: Progress) -> tuple[Network, NetworkSummary]:
    progress(0.05, "Reading the file")
    features = read_features(path, Wanted(SYNONYMS, (1,), options.layer, options.crs))
    progress(0.55, "Reading the attributes")
    table, fields = features.table, read_fields(features.table, options)
    lines, row = _single_lines(features.shapes)
    if fields.nodes is not None:
        lines, row = _one_line_each(lines, row)
    if blank := len(table.cells) - len(np.unique(row)):
        table.notes.append(f"{wording.count(blank, 'row')} had no usable line and were left out.")
    if not len(lines):
        raise InputError(f"{path.name} has no line of any length. Choose a file of rail lines.")

    drawn = topology.geodesic_miles(lines)
    stretch = fields.arcs["miles"].to_numpy()[row] / np.bincount(row, drawn)[row]
    plausible = (stretch >= 0.9) & (stretch <= 3)
    if "miles" in table and not plausible.all():
        table.notes.append(
            f"On {wording.count(int((~plausible).sum()), 'line')} the stated miles were blank or did not fit the "
            "drawing, whose length was used."
        )
    miles, why = drawn * np.where(plausible, stretch, 1), fields.dropped[row]
    dropped = pd.Series(miles).groupby(why).sum().drop("", errors="ignore")
    keep = why == ""
    if not keep.any():
        raise InputError(
            f"{path.name} has no track in use: all of it is {' or '.join(dropped.index)}. Check network.columns.status."
        )

    progress(0.75, "Joining the lines")
    arcs = fields.arcs.take(row[keep]).assign(miles=miles[keep])
    if fields.nodes is not None:
        network = topology.join_by_ids(lines[keep], arcs, fields.nodes[row[keep]])
        table.notes.append("Lines were joined by their node numbers.")
    else:
        network, links = topology.join_by_geometry(lines[keep], arcs, options.snap_meters, options.join_crossings)
        table.notes.append(
            f"Lines were joined by their geometry, bridging {wording.count(links, 'gap')} of up to "
            f"{options.snap_meters:g} m. Lines that merely cross were {'' if options.join_crossings else 'not '}joined."
        )
    total = float(network.miles.sum())
    known = {"class": "track_class", "signals": "signaled", "density": "dense", "speed": "speed_mph"}
    has = {label: network.arcs[name].notna() for label, name in known.items()}
    has |= {name: network.arcs[name] != "" for name in ("owner", "subdivision")}
    return network, NetworkSummary(
        schema=fields.schema,
        miles=total,
        dropped_miles=dropped.to_dict(),
        parts=np.bincount(network.component, network.miles).tolist(),
        known={label: float(network.miles @ mask) / total for label, mask in has.items()},
        columns={name: str(header) for name, header in table.headers.items()},
        all_columns=[str(header) for header in table.cells],
        notes=table.notes,
    )


def read_network(path: Path, options: NetworkOptions, progress: Progress = silent) -> tuple[Network, NetworkSummary]:
    limits.check_file(path)
    cache = CachedImport(path, f"network {options.model_dump_json()}")
    if found := cache.load():
        points = found[0]["points"].combine_chunks().flatten().to_numpy().reshape(-1, 2)
        return Network(found[0].drop_columns("points").to_pandas(), points), NetworkSummary(**found[1])
    network, summary = _import(path, options, progress)
    progress(0.95, "Saving for next time")
    vertices = pa.LargeListArray.from_arrays(2 * network.vertex_starts, network.points.ravel())
    cache.store(pa.Table.from_pandas(network.arcs).append_column("points", vertices), asdict(summary))
    progress(1.0, "Done")
    return network, summary
