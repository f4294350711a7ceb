"""A user's casualty table: casualties by gallons, minutes to evacuate, land class and wind."""

from pathlib import Path

import numpy as np
import pandas as pd

from cbr_risk.errors import InputError
from cbr_risk.model.casualties import LAND_SHARES, WIND_SHARES, CasualtyCurve
from cbr_risk.readers import limits, values
from cbr_risk.readers.table import read_table
from cbr_risk.sections import MAX_TABLE_ROWS

_SYNONYMS = {
    "gallons": ("gallons", "gallonsreleased", "releasegallons", "spillsize", "quantity", "volume", "gal"),
    "minutes": ("minutes", "responseminutes", "responsetime", "evacuationtime", "time", "min"),
    "land": ("landclass", "land", "landuse", "areatype", "location", "setting"),
    "wind": ("wind", "windclass", "windspeed", "weather"),
    "casualties": ("casualties", "expectedcasualties", "totalcasualties"),
}


def read_casualties(path: Path) -> tuple[tuple[CasualtyCurve, ...], list[str]]:
    """A curve for each land class and wind. A table without one of those columns holds for all its values."""
    table = read_table(path, _SYNONYMS, MAX_TABLE_ROWS, limits.MAX_SMALL_TABLE_BYTES)
    table.require("gallons", "casualties")
    frame, faults = pd.DataFrame({"minutes": 0.0, "share": 1.0}, index=table.cells.index), []
    for name in ("gallons", "minutes", "casualties"):
        if name in table:
            frame[name], found = values.numbers(table, name, ("casualties", "minutes"), whole=name == "gallons")
            faults += found or [
                f"row {row}: {name} must be given, and not negative" for row in frame.index[~(frame[name] >= 0)]
            ]
    for name, shares in (("land", LAND_SHARES), ("wind", WIND_SHARES)):
        frame[name] = table[name].map(values.text_of).str.casefold()
        if name in table:
            frame["share"] *= frame[name].map(dict(shares))
            faults += [
                f"row {row}: {name} must be one of {', '.join(shares)}"
                for row in frame.index[~frame[name].isin(shares)]
            ]
    repeats = frame.index[frame.duplicated(["gallons", "minutes", "land", "wind"])]
    table.fail(faults or [f"row {row} repeats an earlier row's case; give each case once" for row in repeats])

    curves = []
    for case, rows in frame[frame["gallons"] > 0].groupby(["land", "wind"]):
        grid = rows.pivot(index="gallons", columns="minutes", values="casualties")
        if grid.isna().any(axis=None):
            raise InputError(
                f"{path.name}: {' '.join(case).strip() or 'it'} lacks some times. Give every spill size at every time."
            )
        curves.append(
            CasualtyCurve(rows["share"].iloc[0], grid.index.to_numpy(), grid.columns.to_numpy(), grid.to_numpy())
        )
    if not np.isclose(sum(curve.share for curve in curves), 1):
        raise InputError(
            f"{path.name} does not cover every case. Give urban, suburban and rural land at low, medium and high wind, "
            "or leave out the land or wind column."
        )
    table.note_unused_columns()
    return tuple(curves), table.notes
