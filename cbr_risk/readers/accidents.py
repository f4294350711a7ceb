"""FRA's Form 6180.54 accident reports, under legacy, display or API column names. Narratives are never kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cbr_risk import files, wording
from cbr_risk.errors import InputError
from cbr_risk.readers import values
from cbr_risk.readers.table import Synonyms, Table, read_table

_TEXT = {
    "railroad": ("railroad", "reportingrailroadcode"),
    "number": ("incdtno", "accidentnumber"),
    "track_owner": ("rr3", "maintenancerailroadcode"),
    "owner_number": ("incdtno3", "maintenanceaccidentnumber"),
    "railroad_class": ("typrr", "classcode"),
    "equipment": ("typeq", "equipmenttypecode"),
    "first_loaded": ("loaded1", "firstcarloaded"),
    "station": ("station",),
    "cause": ("cause", "primaryaccidentcausecode"),
    "density": ("trkdnsty", "trackdensity"),
}
_NUMBERS = {
    "year": ("year4", "year", "iyr", "accidentyear"),
    "month": ("imo", "accidentmonth", "month"),
    "day": ("day",),
    "joint": ("jointcd",),
    "type": ("accidenttypecode", "type"),
    "track_type": ("typtrk", "tracktypecode"),
    "speed_mph": ("trnspd", "trainspeed"),
    "trailing_tons": ("tons", "grosstonnage"),
    "first_position": ("positon1", "position1", "firstcarposition"),
    "loaded": ("loadf1", "loadedfreightcars"),
    "empty": ("emptyf1", "emptyfreightcars"),
    "loaded_derailed": ("loadf2", "derailedloadedfreightcars"),
    "empty_derailed": ("emptyf2", "derailedemptyfreightcars"),
    "hazmat_cars": ("cars", "hazmatcars"),
    "hazmat_derailed": ("carsdmg", "hazmatcarsdamaged"),
    "hazmat_released": ("carshzd", "hazmatreleasedcars"),
    "evacuated": ("evacuate", "personsevacuated"),
    "lat": ("latitude",),
    "lon": ("longitud", "longitude"),
}
_ENGINES = {
    "headend": "headendlocomotives",
    "midman": "midtrainmanuallocomotives",
    "midrem": "midtrainremotelocomotives",
    "rman": "rearendmanuallocomotives",
    "rrem": "rearendremotelocomotives",
}
_ENGINE_NUMBERS = {f"{old}1": (f"{old}1", new) for old, new in _ENGINES.items()} | {
    f"{old}2": (f"{old}2", f"derailed{new}", f"derailed{new}"[:24]) for old, new in _ENGINES.items()
}
_FIELDS: Synonyms = {**_TEXT, **_NUMBERS, **_ENGINE_NUMBERS}

#: FRA's class code leaves out the US railroads of Canadian National and Canadian Pacific, which report as Class I.
_CLASS_I = ("BNSF", "UP", "CSX", "NS", "KCS", "CN", "CP", "CPKC", "IC", "GTW", "WC", "SOO")
_SELECTING = ("type", "track_type", "equipment", "loaded_derailed", "empty_derailed")
#: The fields that each use needs.
USES = {
    "counts": _SELECTING,
    "point of derailment": (*_SELECTING, "first_position", "loaded", "empty", "headend1"),
    "severity": (*_SELECTING, "first_position", "loaded", "empty", "headend1", "speed_mph", "trailing_tons"),
    "release probability": (*_SELECTING, "speed_mph", "hazmat_derailed", "hazmat_released"),
    "accident history": ("type", "lat", "lon"),
}


@dataclass(frozen=True)
class Accidents:
    """One row per report. A field that its file lacks is NaN or blank."""

    reports: pd.DataFrame
    notes: list[str]


def _clean(table: Table) -> pd.DataFrame:
    texts = {name: table[name].map(values.text_of).astype(str).str.upper().str.removesuffix(".0") for name in _TEXT}
    read = {
        name: values.numbers(table, name, whole=name not in ("lat", "lon")) for name in (*_NUMBERS, *_ENGINE_NUMBERS)
    }
    table.note_unreadable([fault for _, found in read.values() for fault in found])
    frame = pd.DataFrame(texts | {name: column for name, (column, _) in read.items()})
    for name in ("number", "owner_number"):  # a spreadsheet drops leading zeros
        frame[name] = frame[name].str.lstrip("0")
    frame["year"] = frame["year"].mask(frame["year"] < 100, frame["year"] + np.where(frame["year"] < 75, 2000, 1900))
    for total, suffix in (("engines", "1"), ("engines_derailed", "2")):
        columns = [name + suffix for name in _ENGINES]
        frame[total] = frame[columns].sum(axis=1, min_count=1)
    frame["cars_derailed"] = frame[["loaded_derailed", "empty_derailed"]].sum(axis=1, min_count=1)
    frame["class_i"] = frame["railroad_class"].str.startswith("1") | frame["railroad"].isin(_CLASS_I)
    frame["lon"] = -frame["lon"].abs()
    frame.loc[~(frame["lat"].between(17, 72) & frame["lon"].between(-170, -64)), ["lat", "lon"]] = np.nan
    density = pd.to_numeric(frame["density"], errors="coerce")
    frame["mgt"] = density.where(density.between(0.01, 400))
    return frame.drop(columns=[*_ENGINE_NUMBERS, "density"])


def read_accidents(paths: Sequence[Path]) -> Accidents:
    frames, notes = [], []
    for path in paths:
        table = read_table(path, _FIELDS, only_known=True)
        lacking = {use: [name for name in needs if name not in table] for use, needs in USES.items()}
        if "railroad" not in table and "railroad_class" not in table:
            lacking |= {use: [*names, "railroad"] for use, names in lacking.items() if use != "accident history"}
        if all(lacking.values()):
            raise InputError(
                f"{path.name} does not have the columns of FRA Form 6180.54, such as TYPE or Accident Type Code. Use "
                "a Rail Equipment Accident file as FRA publishes it."
            )
        for use, names in lacking.items():
            if names:
                columns = wording.listing(_FIELDS[name][0].upper() for name in names)
                notes.append(f"{path.name} lacks {columns}, so it is not used for {use}.")
        frames.append(_clean(table).assign(**{f"serves {use}": not names for use, names in lacking.items()}))
        notes += [f"{path.name}: {note}" for note in table.notes]
    reports = pd.concat(frames, keys=range(len(frames)), names=["file", "row"]).reset_index(level="file")

    # One railroad may file several reports of an accident, one for each train. Only a later file's copy is a repeat.
    key = ["railroad", "number", "year", "month"]
    repeat = (reports["number"] != "") & (reports["file"] > reports.groupby(key, dropna=False)["file"].transform("min"))
    if repeat.any():
        notes.append(f"{wording.count(int(repeat.sum()), 'report')} already in an earlier file were left out.")
    return Accidents(reports[~repeat].drop(columns="file").reset_index(drop=True), notes)


def without_narratives(path: Path) -> bytes:
    """The file as a CSV of only the columns that are read, for keeping."""
    cells = read_table(path, _FIELDS, only_known=True).cells
    return f"{files.TRIMMED_COPY}{files.original_checksum(path)}\n{cells.to_csv(index=False)}".encode()


def one_per_accident(reports: pd.DataFrame) -> pd.DataFrame:
    """Each accident's fullest report, located by any of its reports. They share the track owner's number."""
    own = reports["owner_number"].isin(["", "INDUSTRY"])
    number = reports["owner_number"].mask(own, reports["number"])
    number = number.mask(number == "", reports.index.to_series().astype(str))
    key = [
        reports["track_owner"].mask(own, reports["railroad"]),
        number,
        *(reports[k] for k in ("year", "month", "day")),
    ]
    accident = reports.groupby(key, dropna=False).ngroup()
    located = reports[["lat", "lon"]].fillna(reports[["lat", "lon"]].groupby(accident).transform("first"))
    ranked = reports.assign(accident=accident, **located).sort_values(
        ["cars_derailed", "joint"], ascending=[False, True]
    )
    return ranked.drop_duplicates("accident").sort_index()
