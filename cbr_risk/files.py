"""The user's cache, checksums, and writing a file whole or not at all."""

import hashlib
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import platformdirs

from cbr_risk.errors import InputError

#: A scenario names a file fetched by `cbr-risk download` with this prefix, so it opens on any machine that has it.
DOWNLOAD_PREFIX = "download:"
TRIMMED_COPY = "Copy without narratives of SHA-256 "
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def cache_folder(name: str) -> Path:
    folder = Path(os.environ.get("CBR_RISK_CACHE") or platformdirs.user_cache_dir("cbr-risk")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except OSError as error:
        raise InputError(f"Cannot use {folder}: {error.strerror}. Set CBR_RISK_CACHE to a writable folder.") from error
    return folder


def parts_of(path: Path) -> list[Path]:
    """The files that make up one data set: a folder's contents, a shapefile and its sidecars, or the file itself."""
    if path.is_dir():
        return sorted(part for part in path.iterdir() if part.is_file())
    if path.suffix.lower() == ".shp":
        beside = sorted(path.parent.iterdir())
        return [part for part in beside if part.stem == path.stem and part.suffix.lower() in SHAPEFILE_PARTS]
    return [path]


@lru_cache(maxsize=256)
def _digest(stamps: tuple[tuple[Path, int, int, int], ...]) -> str:
    digest = hashlib.sha256()
    for part, *_ in stamps:
        with part.open("rb") as stream:
            hashlib.file_digest(stream, lambda: digest)
    return digest.hexdigest()


def checksum(path: Path) -> str:
    """SHA-256 of a data set's parts in turn. It is read again only when one of them changes."""
    stats = ((part, part.stat()) for part in parts_of(path))
    return _digest(tuple((part, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for part, stat in stats))


def original_checksum(path: Path) -> str:
    """The checksum of a file, or of the original if its first line says that it is a trimmed copy."""
    with path.open("rb") as stream:
        first = stream.readline(200).decode(errors="replace").strip()
    return first.removeprefix(TRIMMED_COPY) if first.startswith(TRIMMED_COPY) else checksum(path)


def refuse_input(output: Path, inputs: Iterable[Path]) -> None:
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output} is one of the inputs, and would be overwritten. Choose another name.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` only if the block finishes."""
    scratch = path.with_name(f".{secrets.token_hex(6)}.part{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(
            f"Cannot write {path}: {cause}. Check the folder, and close the file if it is open."
        ) from error
    finally:
        if scratch.exists():
            scratch.unlink()


def write_whole(path: Path, data: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(data)
