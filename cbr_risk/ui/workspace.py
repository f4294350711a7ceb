"""One visitor's folder in the cache: their scenario, which survives a reload, and their uploads."""

import hashlib
import json
import shutil
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from cbr_risk import files
from cbr_risk.errors import InputError
from cbr_risk.readers import limits
from cbr_risk.readers.accidents import without_narratives
from cbr_risk.readers.archives import safe_name
from cbr_risk.scenario import Scenario
from cbr_risk.validation import parse_toml

KEPT_DAYS = 30


class Upload(Protocol):
    name: str
    size: int

    def getvalue(self) -> bytes: ...


class Workspace:
    """Every scenario made here is confined to `uploads` and the shared downloads."""

    def __init__(self, secret: str) -> None:
        root = files.cache_folder("workspaces")
        self.folder = root / hashlib.sha256(secret.encode()).hexdigest()[:32]
        self.uploads = self.folder / "uploads"
        self.uploads.mkdir(parents=True, exist_ok=True)
        self.folder.touch()
        for other in root.iterdir():
            with suppress(OSError):
                if time.time() - other.stat().st_mtime > KEPT_DAYS * 86_400:
                    shutil.rmtree(other)

    def confine(self, scenario: Scenario, folder: Path | None = None) -> Scenario:
        confined = Scenario.from_dict(scenario.model_dump(), folder or self.uploads, confined=True)
        return confined.with_file_names(
            lambda name: name if name.startswith(files.DOWNLOAD_PREFIX) else safe_name(name)
        )

    def open(self, upload: Upload) -> Scenario:
        """An uploaded scenario. Its paths are cut down to file names."""
        return self.confine(Scenario.from_dict(parse_toml(upload.getvalue(), upload.name), name=upload.name))

    def keep(self, name: str, scenario: Scenario) -> None:
        files.write_whole(self.folder / f"{name}.json", scenario.model_dump_json().encode())

    def kept(self, name: str) -> Scenario | None:
        try:
            return Scenario.from_dict(
                json.loads((self.folder / f"{name}.json").read_bytes()), self.uploads, confined=True
            )
        except (OSError, ValueError):
            return None

    def staging(self, purpose: str) -> Path:
        return self.folder / f"incoming-{purpose}"

    def stage(self, purpose: str, uploads: Iterable[Upload]) -> list[Path]:
        """Write uploads apart from the files in use, where they can be tried without harm."""
        folder, paths = self.staging(purpose), []
        self.discard(purpose)
        folder.mkdir(parents=True)
        for upload in uploads:
            limits.check_bytes(upload.name, upload.size, limits.MAX_FILE_BYTES)
            paths.append(folder / safe_name(upload.name))
            try:
                paths[-1].write_bytes(upload.getvalue())
            except OSError as error:
                raise InputError(f"Cannot store {upload.name}: {error.strerror}. Free some disk space.") from error
        return paths

    def discard(self, purpose: str) -> None:
        shutil.rmtree(self.staging(purpose), ignore_errors=True)

    def accept(self, purpose: str, accident_files: Collection[str] = ()) -> None:
        """Move staged files in among those in use. Accident files lose their narratives on the way."""
        staged = list(self.staging(purpose).iterdir())
        try:
            for path in staged:
                if path.name in accident_files:
                    path.write_bytes(without_narratives(path))
        except InputError:
            self.discard(purpose)
            raise
        for shapefile in (self.uploads / path.name for path in staged if path.suffix.lower() == ".shp"):
            for stale in files.parts_of(shapefile):
                stale.unlink()
        for path in staged:
            path.replace(self.uploads / path.name)
