"""Places that matter in an evacuation: schools, hospitals, water intakes."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from cbr_risk import wording
from cbr_risk.readers import values
from cbr_risk.readers.vector import Wanted, read_features

_SYNONYMS = {
    "name": ("name", "facilityname", "facility", "schoolname", "schname", "sitename", "hospitalname", "title", "label"),
    "kind": ("type", "kind", "category", "facilitytype", "naicsdesc"),
    "status": ("status",),
    "size": ("beds", "enrollment", "enrolment", "students", "capacity", "occupants", "population"),
}


def read_receptors(path: Path) -> tuple[pd.DataFrame, list[str]]:
    """Columns `name`, `kind`, `size` (text, with its unit), `lon` and `lat`; and notes on what was left out."""
    features = read_features(path, Wanted(_SYNONYMS, (0, 2)))
    table = features.table
    name, kind, status = (table[field].map(values.text_of).astype(str) for field in ("name", "kind", "status"))
    closed, unplaced = (status.str.casefold() == "closed").to_numpy(), shapely.is_missing(features.shapes)
    for rows, why in ((closed, "marked closed"), (unplaced, "without a location")):
        if rows.any():
            table.notes.append(f"{wording.count(int(rows.sum()), 'row')} {why} left out.")
    size, unit = values.numbers(table, "size", whole=True)[0], table.headers.get("size", "").lower()
    centres = shapely.centroid(features.shapes)
    frame = pd.DataFrame(
        {
            "name": name.where(name != "", "Row " + table.cells.index.astype(str)),
            "kind": kind.where(kind != "", path.stem),
            "size": [f"{value:,.0f} {unit}" if value > 0 else "" for value in np.nan_to_num(size)],  # -999 is unknown
            "lon": shapely.get_x(centres),
            "lat": shapely.get_y(centres),
        }
    )
    return frame[~closed & ~unplaced].reset_index(drop=True), table.notes
