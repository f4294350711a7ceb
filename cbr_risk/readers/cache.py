"""Imports kept on disk under their file's checksum, so that reopening a large file is quick."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from cbr_risk import files
from cbr_risk.errors import InputError
from cbr_risk.version import __version__

_KEPT_IMPORTS = 12


class CachedImport:
    """A table and some facts about it. A cache that cannot be read or written only costs time."""

    def __init__(self, source: Path, options: str) -> None:
        self._name = hashlib.sha256(f"{__version__}{files.checksum(source)}{options}".encode()).hexdigest() + ".parquet"

    def load(self) -> tuple[pa.Table, dict[str, Any]] | None:
        try:
            table = pq.read_table(files.cache_folder("imports") / self._name)
            return table, json.loads(table.schema.metadata[b"facts"])
        except (InputError, OSError, pa.ArrowException):
            return None

    def store(self, table: pa.Table, facts: dict[str, Any]) -> None:
        with suppress(InputError, OSError):
            folder = files.cache_folder("imports")
            with files.replacing(folder / self._name) as scratch:
                pq.write_table(
                    table.replace_schema_metadata({"facts": json.dumps(facts)}), scratch, use_dictionary=False
                )
            for old in sorted(folder.glob("[!.]*.parquet"), key=lambda file: file.stat().st_mtime)[:-_KEPT_IMPORTS]:
                old.unlink(missing_ok=True)
