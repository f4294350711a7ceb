"""How much input is accepted. Each limit is above what FRA's national network needs."""

from pathlib import Path

from cbr_risk.errors import InputError
from cbr_risk.files import parts_of

MAX_FILE_BYTES = 2_000_000_000
MAX_UNPACKED_BYTES = 4_000_000_000
MAX_ARCHIVE_MEMBERS = 5_000
MAX_ROWS = 2_000_000
MAX_GRID_CELLS = 1_000_000_000
#: For tables that are typed rather than exported: track charts, flows and casualty tables.
MAX_SMALL_TABLE_BYTES = 50_000_000


def check_bytes(name: str, size: int, limit: int, state: str = "is") -> None:
    if size > limit:
        raise InputError(
            f"{name} {state} over the limit of {limit // 10**6:,} MB. Keep only the area and columns that you need."
        )


def check_rows(name: str, rows: int, limit: int = MAX_ROWS) -> None:
    if rows > limit:
        raise InputError(f"{name} has more than the limit of {limit:,} rows. Keep only the rows that you need.")


def check_file(path: Path, limit: int = MAX_FILE_BYTES) -> None:
    try:
        size = sum(part.stat().st_size for part in parts_of(path))
        if path.is_file():
            path.open("rb").close()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if not size:
        raise InputError(f"{path.name} is empty. Save or export it again.")
    check_bytes(path.name, size, limit)
