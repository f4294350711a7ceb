"""Cell values as people type them. Each parser gives None for a blank and raises ValueError with the mend."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from cbr_risk.arrays import FloatArray
from cbr_risk.model.rates import DENSE_MGT
from cbr_risk.readers.table import Table

KM_PER_MILE = 1.609344
_BLANKS = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "#n\\a", "nan", "nul", "null", "unknown", "unk", "tbd"}
_SIGNALED = {"y", "yes", "true", "t", "1", "s", "signaled", "signalled", "signal", "signals", "ctc", "tcs", "tc", "abs",
             "acs", "atc", "ats", "atcs", "itc", "itcs", "apb", "cab"}  # fmt: skip
_DARK = {"n", "no", "false", "f", "0", "none", "dark", "darkterritory", "nonsignaled", "nonsignalled", "unsignaled",
         "unsignalled", "notsignaled", "notsignalled", "nosignal", "nosignals", "man", "manual", "twc", "dtc", "ocs",
         "tto"}  # fmt: skip
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")


def text_of(cell: Any) -> str:
    """A cell as trimmed text, "" for any of the ways of writing nothing."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
    text = "" if cell is None else str(cell).replace("\u200b", "").strip()
    return "" if text.casefold() in _BLANKS else text


def _digits(cell: Any) -> str:
    text = re.sub(r"[\s'’]", "", unicodedata.normalize("NFKC", text_of(cell)).casefold().replace("−", "-"))
    return re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text)  # a ledger's negatives


def decimal_mark(cells: Iterable[Any]) -> str:
    """The decimal mark that these cells show beyond doubt, or ""."""
    for cell in cells:
        match = re.search(r"\d[\d.,]*\d", _digits(cell)) if isinstance(cell, str) else None
        if match and not match.group().isdigit():
            grouped = _GROUPED.fullmatch(match.group())
            if not grouped:
                return re.findall("[.,]", match.group())[-1]
            if grouped[2]:
                return "," if grouped[1] == "." else "."
    return ""


def parse_number(cell: Any, mark: str, units: str = "") -> float | None:
    """A number whose decimal mark is `mark`, or in doubt if that is "". `units` is a pattern for what may follow."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return None if math.isnan(cell) else float(cell)
    text = re.sub(rf"({units})$", "", _digits(cell))
    if not _digits(cell):
        return None
    if not mark and _GROUPED.fullmatch(text):
        raise ValueError("could be thousands or a decimal; write it without a thousands separator, or add a decimal")
    thousands = "." if mark == "," else ","
    if thousands in text:
        whole, _, decimals = text.partition(mark or ".")
        if thousands in decimals or not _GROUPED.fullmatch(whole):
            raise ValueError("is not a number in the style of the rest of the table; use one decimal mark throughout")
    text = text.replace(thousands, "").replace(",", ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError("is not a number; write digits only")
    return float(text)


def _with_marks(cells: pd.Series) -> list[str]:
    return [cell for cell in cells.tolist() if isinstance(cell, str) and ("." in cell or "," in cell)]


def mark_for(table: Table, name: str, numeric: Iterable[str], whole: bool = False) -> str:
    """A column's decimal mark: by its own cells, else the table's other numbers, else the kind of file.

    In a column of `whole` things such as people, a lone separator before three digits marks thousands.
    """
    marked = _with_marks(table[name])
    own = decimal_mark(marked)
    if own or (whole and marked and "," in marked[0]):
        return own or "."
    if whole and table.separator == ";":
        return ","
    if other := next((mark for other in numeric if (mark := decimal_mark(_with_marks(table[other])))), ""):
        return other
    return "" if table.separator == ";" else "."


def parse_class(cell: Any) -> float | None:
    """FRA track class as the model has it: excepted track is class 1, and classes 6-9 are class 5."""
    text = re.sub(r"^(fra|track|class|cl\.?|[\s_-])+|[.,]0+$", "", text_of(cell).casefold())
    if not text_of(cell):
        return None
    if text in ("x", "e", "ex", "excepted", "excepted track", "exempt"):
        return 1.0
    if text in _ROMAN or re.fullmatch("0*[1-9]", text):
        return float(min(5, _ROMAN.get(text) or int(text)))
    raise ValueError('is not a track class; write 1 to 9 or "Excepted", or leave it blank')


def parse_signaled(cell: Any) -> float | None:
    text = re.sub(r"(?<=\w)\s*\(\d ?mt\)$", "", text_of(cell).casefold())  # "CTC (2MT)" counts the main tracks
    if not text:
        return None
    whole = re.sub(r"[\W_]", "", re.sub(r"[.,]0+$", "", text))
    if whole in _DARK:
        return 0.0
    words = set(re.findall(r"\w+", text))
    # Warrants over block signals ("TWC/ABS") are signaled track.
    if whole in _SIGNALED or (words <= _SIGNALED | {"twc", "dtc", "ptc"} and words & _SIGNALED):
        return 1.0
    raise ValueError('does not say whether track is signaled; write yes or no, or a system such as "CTC" or "dark"')


def parse_density(cell: Any, mark: str) -> tuple[float | None, float | None]:
    """Million gross tons a year where a figure is given, and whether that is 20 or more."""
    text = _digits(cell).removesuffix("mgt")
    if text in ("high", "low"):
        return None, float(text == "high")
    above = re.fullmatch(r"(?:>=?|≥|over|above)(.+)|(.+)\+", text)
    below = re.fullmatch(r"(?:<=?|≤|under|below)(.+)", text)
    between = re.fullmatch(r"([\d.,]+)(?:-|–|to)([\d.,]+)", text)
    if above:
        low, high = parse_number(above[1] or above[2], mark), math.inf
    elif below or between:
        ends = ("0", below[1]) if below else between.groups() if between else ()
        low, high = (parse_number(end, mark) or 0.0 for end in ends)
    else:
        value = parse_number(cell, mark, "mgt")
        if value is not None and not 0 <= value <= 1000:
            raise ValueError("is not a traffic density; give millions of gross tons a year, such as 25")
        return value, None if value is None else float(value >= DENSE_MGT)
    if (low or 0) < DENSE_MGT < high:
        raise ValueError('lies on both sides of 20 MGT; write a figure, "<20" or ">20", or leave it blank')
    return None, float(high > DENSE_MGT)


def parse_speed(cell: Any, mark: str, metric: bool) -> float | None:
    """Miles an hour. A unit in the cell wins over the column's."""
    value, text = parse_number(cell, mark, "mph|km/?h|kph"), _digits(cell)
    if value is not None and (text.endswith(("km/h", "kmh", "kph")) or (metric and not text.endswith("mph"))):
        return value / KM_PER_MILE
    return value


def parse_distance(cell: Any, mark: str, metric: bool) -> float | None:
    """Miles. A unit in the cell wins over the column's."""
    text = _digits(cell)
    value = parse_number(text[2:] if text.startswith("mp") else cell, mark, "miles?|mi|km")
    if value is not None and (text.endswith("km") or (metric and not re.search("mi(les?)?$", text))):
        return value / KM_PER_MILE
    return value


def parse_share(cell: Any, mark: str, percent: bool) -> float | None:
    value = parse_number(cell, mark, "%")
    return value / 100 if value is not None and (percent or _digits(cell).endswith("%")) else value


def parse_column(cells: pd.Series, parse: Callable[[Any], float | None]) -> tuple[FloatArray, list[str]]:
    """Values, NaN where blank or unreadable, and a message for each unreadable row. Each distinct cell is read once."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    values, faults = np.full(len(distinct), np.nan), {}
    for code, cell in enumerate(distinct):
        try:
            value = parse(cell)
            values[code] = np.nan if value is None else value
        except ValueError as error:
            faults[code] = f'"{text_of(cell)[:40]}" under {cells.name} {error}'
    bad = np.flatnonzero(np.isin(codes, list(faults)))
    return values[codes], [f"row {cells.index[at]}: {faults[codes[at]]}" for at in bad]


def numbers(table: Table, name: str, numeric: Iterable[str] = (), whole: bool = False) -> tuple[FloatArray, list[str]]:
    """`parse_column` for plain numbers, quick on the long clean columns of exported files."""
    cells = table[name]
    mark = decimal_mark(cells.iloc[:200]) or mark_for(table, name, numeric, whole)
    if mark != ".":
        return parse_column(cells, lambda cell: parse_number(cell, mark, "°"))
    values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, copy=True)
    rest = ~np.isfinite(values)
    values[rest], problems = parse_column(cells[rest], lambda cell: parse_number(cell, mark, "°"))
    return values, problems
