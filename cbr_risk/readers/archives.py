"""Opening zip and gzip files within the limits, without trusting the paths in them."""

import gzip
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from cbr_risk.errors import InputError
from cbr_risk.readers import limits

_CHUNK_BYTES = 1 << 22


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"{name} is damaged, incomplete or has a password. Download or zip it again.") from error


def safe_name(name: str) -> str:
    """The last part of a path, without anything that a file system or GDAL could take for more than a name."""
    last = name.replace("\\", "/").rpartition("/")[2]
    return re.sub(r"[^\w .,()+&-]", "_", last)[-120:].strip(". ") or "file"


def check_zip(path: Path, limit: int = limits.MAX_UNPACKED_BYTES) -> None:
    """Refuse by the declared sizes, beyond which `zipfile` never reads."""
    with _reporting_damage(path.name), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if len(members) > limits.MAX_ARCHIVE_MEMBERS:
        raise InputError(f"{path.name} holds over {limits.MAX_ARCHIVE_MEMBERS:,} files. Zip only the one data set.")
    limits.check_bytes(path.name, sum(member.file_size for member in members), limit, "unpacks to")


def unzip(path: Path, folder: Path, suffixes: tuple[str, ...]) -> None:
    """Unpack the members with these suffixes, and those of file geodatabases, as plain files."""
    check_zip(path)
    with _reporting_damage(path.name), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/"))
            if name.is_absolute() or ".." in name.parts:
                raise InputError(f'{path.name} holds the path "{name}", which leads outside it. Zip the files again.')
            wanted = name.suffix.lower() in suffixes or name.parent.suffix.lower() == ".gdb"
            if member.is_dir() or not wanted or "__MACOSX" in name.parts or name.name.startswith("."):
                continue
            target = folder.joinpath(*map(safe_name, name.parts))
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as source, target.open("wb") as sink:
                shutil.copyfileobj(source, sink)


def gunzip(path: Path, limit: int) -> bytes:
    with path.open("rb") as stream:
        stream.seek(-min(4, path.stat().st_size), 2)
        declared = int.from_bytes(stream.read(), "little")
    chunks: list[bytes] = []
    with _reporting_damage(path.name), gzip.open(path) as packed:
        while chunk := packed.read(_CHUNK_BYTES):
            chunks.append(chunk)
            # A cut-off file ends in arbitrary bytes, so its declared size counts only once it has proved large.
            size = len(chunks) * _CHUNK_BYTES
            limits.check_bytes(path.name, max(size, declared if len(chunks) > 8 else 0), limit, "unpacks to")
    return b"".join(chunks)
