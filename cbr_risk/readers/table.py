"""CSV and Excel tables as they are really saved: the one place where a table's layout is worked out."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any

import pandas as pd
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from cbr_risk import wording
from cbr_risk.decoding import decode
from cbr_risk.errors import InputError
from cbr_risk.readers import archives, limits

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".xlsx", ".xlsm", ".xls", ".ods")
#: A note that starts so is about data that may have been meant to count, and is shown as a warning.
NOT_READ = "Not read:"
_HEADER_SEARCH_ROWS = 50
_UNIT = re.compile(
    r"|-+|%|mi(les?)?|mp|km|km/?h|kph|mph|mgt(/yr)?|y/n|yes/no|1-[59]|persons|people|gal(lons)?|min(utes)?|deg(rees)?|units?",
    re.IGNORECASE,
)
_SEPARATORS = ",;\t|"
csv.field_size_limit(2**31 - 1)  # a line's WKT can run to megabytes

#: Each field's accepted headers, best first, as `header_key` gives them.
Synonyms = Mapping[str, Sequence[str]]


@lru_cache(maxsize=4096)
def header_key(header: object) -> str:
    """A header without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", str(header)[:200].casefold())


def match_columns(headers: Iterable[Any], synonyms: Synonyms) -> dict[str, list[int]]:
    """For each field that is present, the positions of the columns that bear its best name.

    A remark in brackets is ignored unless the name is known with it, as "length (km)" is.
    """
    known = {name for names in synonyms.values() for name in names}
    keys = [
        header_key(header)
        if header_key(header) in known
        else header_key(re.sub(r"[(\[].*?[)\]]", "", str(header)[:200]))
        for header in headers
    ]
    found = {}
    for name, names in synonyms.items():
        if best := next((candidate for candidate in names if candidate in keys), None):
            found[name] = [position for position, key in enumerate(keys) if key == best]
    return found


@dataclass
class Table:
    """Cells as text (or as numbers, from a workbook), indexed by their row in the file. Blank is ""."""

    name: str
    cells: pd.DataFrame
    #: The header of each field that was found.
    headers: dict[str, str]
    separator: str = ""
    notes: list[str] = field(default_factory=list)

    def __contains__(self, name: str) -> bool:
        return name in self.headers

    def __getitem__(self, name: str) -> pd.Series:
        """A field's cells; blank if the file has no such column."""
        return self.cells[self.headers[name]] if name in self else pd.Series("", self.cells.index, dtype=object)

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self]:
            raise InputError(
                f"{self.name} has no column for {' or '.join(missing)}. Its columns are: "
                f"{wording.listing(self.cells.columns, 15)}. Rename or add columns to give {', '.join(names)}."
            )

    def note_unused_columns(self, hoped_for: Iterable[str] = ()) -> None:
        if unused := [header for header in self.cells if header not in self.headers.values()]:
            note = f"Columns not used: {wording.listing(unused)}."
            if absent := [name for name in hoped_for if name not in self]:
                note = (
                    f"{NOT_READ} the columns {wording.listing(unused)} of {self.name}. "
                    f"If one holds {' or '.join(absent)}, give it that name."
                )
            self.notes.append(note)

    def note_unreadable(self, faults: Sequence[str]) -> None:
        if faults:
            self.notes.append(
                f"{wording.count(len(faults), 'value')} could not be read and count as unknown, such as {faults[0]}."
            )

    def fail(self, problems: Sequence[str]) -> None:
        if problems:
            raise InputError(f"{self.name}: {wording.listing(problems, 10, '.' + chr(10))}.")


@dataclass
class _Layout:
    """One way of reading a file: a sheet of a workbook, or text with one separator."""

    rows: Callable[[], Iterator[tuple[int, Sequence[Any]]]]
    separator: str = ""
    sheet: str = ""


def _text_layouts(text: str) -> list[_Layout]:
    def rows(separator: str) -> Iterator[tuple[int, Sequence[Any]]]:
        return enumerate(csv.reader(_lines(text), delimiter=separator, skipinitialspace=True), start=1)

    return [_Layout(partial(rows, separator), separator) for separator in _SEPARATORS]


def _lines(text: str) -> Iterator[str]:
    """Lines one at a time, without a second copy of a large text."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def _cells_of(sheet: CalamineSheet) -> list[list[Any]]:
    """A sheet's rows. A cell that is merged down several rows holds for each of them."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    return rows


def _sheet_layouts(path: Path, data: bytes, limit: int) -> list[_Layout]:
    if data.startswith(b"PK"):
        archives.check_zip(path, min(10 * limit, limits.MAX_FILE_BYTES // 4))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: _cells_of(book.get_sheet_by_name(name)) for name in book.sheet_names}
    except CalamineError as error:
        raise InputError(f"{path.name} is not a workbook that can be opened. Save it as .xlsx or .csv.") from error
    return [_Layout(partial(enumerate, rows, 1), sheet=name) for name, rows in sheets.items()]


def _find_header(layout: _Layout, synonyms: Synonyms) -> tuple[tuple[int, int], int]:
    """How well the best row near the top reads as a header, and its number."""
    best = ((-1, 0), 0)
    try:
        for number, row in islice(layout.rows(), _HEADER_SEARCH_ROWS):
            score = (len(match_columns(row[:1000], synonyms)), sum(isinstance(c, str) and c != "" for c in row))
            if score > best[0]:
                best = (score, number)
    except csv.Error:
        pass
    return best


def read_table(
    path: Path,
    synonyms: Synonyms,
    max_rows: int = limits.MAX_ROWS,
    max_bytes: int = limits.MAX_FILE_BYTES,
    only_known: bool = False,
) -> Table:
    """The table whose header best matches `synonyms`. With `only_known`, other columns are not even kept."""
    limits.check_file(path, max_bytes)
    data, notes = path.read_bytes(), []
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        layouts = _sheet_layouts(path, data, max_bytes)
    else:
        if data.startswith(b"\x1f\x8b"):
            data = archives.gunzip(path, max_bytes)
        text, guessed = decode(data)
        if text[:2000].count("\0") > 3:
            raise InputError(f"{path.name} is not a table. Save it as .csv or .xlsx.")
        text = text.rstrip("\x1a").replace("\0", "").replace("\u00a0", " ")
        layouts = _text_layouts(text.replace("\r", "\n") if "\n" not in text.rstrip()[:100_000] else text)
        notes += [f"The text is not Unicode and was read as {guessed}."] if guessed else []
    del data
    if not layouts:
        raise InputError(f"{path.name} has no sheets. Save it again.")
    scored = [(*_find_header(one, synonyms), one) for one in layouts]
    best, header_row, layout = max(scored, key=lambda entry: entry[0])
    if alike := [one.sheet for score, _, one in scored if one.sheet != layout.sheet and 2 * score[0] > best[0]]:
        notes.append(
            f'{NOT_READ} the sheets {wording.listing(alike)} of {path.name}. Only "{layout.sheet}" was; '
            "put all rows on one sheet."
        )
    try:
        cells, headers = _body(path.name, layout, header_row, synonyms, max_rows, only_known)
    except csv.Error as error:
        raise InputError(f"{path.name} is not readable as CSV: {error}. Save it again as .csv or .xlsx.") from error
    return Table(path.name, cells, headers, layout.separator, notes)


def _body(
    name: str, layout: _Layout, header_row: int, synonyms: Synonyms, max_rows: int, only_known: bool
) -> tuple[pd.DataFrame, dict[str, str]]:
    rows = layout.rows()
    header = [str(cell).strip() for cell in next((row for number, row in rows if number == header_row), [])]
    matches = match_columns(header, synonyms)
    first = next(rows, (0, []))
    units = [str(cell).strip(" ()[]") for cell in first[1]]
    if any(units) and all(_UNIT.fullmatch(unit) for unit in units):  # a row of units belongs to the header
        header = [
            f"{text} ({unit})" if text and unit.strip("-") else text
            for text, unit in zip_longest(header, units, fillvalue="")
        ]
    else:
        rows = chain([first], rows)
    if twice := [positions for positions in matches.values() if len(positions) > 1]:
        raise InputError(f'{name} has two columns that read as "{header[twice[0][0]]}". Remove or rename one.')
    wanted = {positions[0] for positions in matches.values()}
    kept = [i for i, text in enumerate(header) if i in wanted or (text and not only_known and header.index(text) == i)]
    width, names, numbers, body = len(header), [header[i] for i in kept], [], []
    for number, row in rows:
        if layout.separator and len(row) > width and any(cell.strip() for cell in row[width:]):
            raise InputError(
                f"{name}: row {number} has {len(row)} cells but the header has {width}. Put quotes around any value "
                f'that holds "{layout.separator}", or save the file from a spreadsheet.'
            )
        padded = row if len(row) >= width else [*row, *[""] * (width - len(row))]
        cells = [cell.strip() if isinstance(cell := padded[i], str) else cell for i in kept]
        if cells.count("") < len(cells) and cells != names and row[0] != "```":
            numbers.append(number)
            body.append(cells)
            limits.check_rows(name, len(body), max_rows)
    if not body and matches:
        raise InputError(f"{name} has a header but no rows. Add at least one.")
    cells = pd.DataFrame(body, index=numbers, columns=names, dtype=object)
    return cells, {key: header[positions[0]] for key, positions in matches.items()}


def table_of(name: str, frame: pd.DataFrame, synonyms: Synonyms) -> Table:
    """A table from columns that are already in memory: a GIS file's attributes, or an editor's rows."""
    cells = frame.astype(object).where(frame.notna(), "").set_axis(range(1, len(frame) + 1))
    return Table(name, cells, {key: frame.columns[at[0]] for key, at in match_columns(frame.columns, synonyms).items()})
