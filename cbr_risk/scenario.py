"""The one input to every study: validated, immutable, and to and from TOML."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import Field, PrivateAttr, ValidationError, field_validator, model_validator

from cbr_risk import files, sections, wording
from cbr_risk.errors import InputError, MissingFileError
from cbr_risk.geo.assets import ASSETS
from cbr_risk.model.cars import COMMODITIES
from cbr_risk.validation import MAX_TOML_BYTES, parse_toml, problems

FORMAT_VERSION = 1
_MILES = ("from_mile", "to_mile", "miles")
FILE_KEYS = (
    "route.network",
    "route.population",
    "route.track",
    "route.segments",
    "model.parameters",
    "service.casualty_table",
    "community.receptors",
    "community.accidents",
)


def _tidied(value: Any) -> Any:
    """A value as people would write it: no empty lists or tables, no ".0", and a row's miles first."""
    if isinstance(value, dict):
        items = sorted(((key, _tidied(inner)) for key, inner in value.items()), key=lambda item: item[0] not in _MILES)
        return {key: inner for key, inner in items if inner not in ([], {}) or key == "alternatives"}
    if isinstance(value, tuple | list):
        return [_tidied(inner) for inner in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


class Scenario(sections.Section):
    """A route, a train and the assumptions to score them with. Studies whose section is None use its defaults."""

    version: int = FORMAT_VERSION
    name: sections.Text | None = None
    route: sections.Route = sections.Route()
    network: sections.NetworkOptions = sections.NetworkOptions()
    train: sections.Train = sections.Train()
    model: sections.Model = sections.Model()
    alternatives: sections.Alternatives | None = None
    mitigation: sections.Mitigation | None = None
    budget: sections.Budget | None = None
    service: sections.Service | None = None
    uncertainty: sections.Uncertainty = sections.Uncertainty()
    community: sections.Community = sections.Community()
    report: sections.Report = sections.Report()
    #: SHA-256 of each file when the scenario was saved.
    checksums: dict[str, str] = Field(default_factory=dict)

    _folder: Path = PrivateAttr(default_factory=Path.cwd)
    _confined: bool = PrivateAttr(default=False)

    @field_validator("version")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version != FORMAT_VERSION:
            raise ValueError(f"this release reads version {FORMAT_VERSION}; upgrade CBR-Risk to open a later one")
        return version

    @model_validator(mode="after")
    def _known_upgrades(self) -> Self:
        for key in ("mitigation.upgrade_to", "budget.upgrade_to"):
            try:
                if name := self.get(key):
                    self.train.kind_named(name, tank_car=True)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from error
        return self

    @classmethod
    def from_dict(
        cls, data: Mapping[str, Any], folder: str | Path = ".", *, name: str = "", confined: bool = False
    ) -> Self:
        """A scenario from the keys of a TOML file. Its paths are relative to `folder`.

        A `confined` scenario, as the app uses for uploads, reaches only the files directly in that folder.
        """
        try:
            scenario = cls.model_validate(data)
        except ValidationError as error:
            lines = wording.listing(problems(cls, error), 10, ".\n")
            raise InputError(f"{name}: {lines}." if name else f"{lines}.") from error
        scenario._folder, scenario._confined = Path(folder).absolute(), confined
        return scenario

    @classmethod
    def load(cls, path: str | Path) -> Self:
        path = Path(path)
        try:
            with path.open("rb") as stream:
                data = stream.read(MAX_TOML_BYTES + 1)
        except OSError as error:
            raise InputError(f"Cannot read the scenario {path}: {error.strerror}. Check the path.") from error
        return cls.from_dict(parse_toml(data, path.name), path.parent, name=path.name)

    @classmethod
    def example(cls) -> Self:
        """Buffalo to Albany, with an illustrative track table."""
        return cls.load(ASSETS / "example.toml")

    def get(self, key: str) -> Any:
        """The value at a dotted key, or None if its section is absent."""
        value: Any = self
        for step in key.split("."):
            value = getattr(value, step, None)
        return value

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """A copy with the values at these dotted keys changed. None restores a key's default."""
        data = self.model_dump(exclude_none=True)
        for key, value in changes.items():
            *parents, last = key.split(".")
            table = data
            for parent in parents:
                table = table.setdefault(parent, {})
            table.pop(last, None)
            if value is not None:
                table[last] = str(value) if isinstance(value, Path) else value
        return self.from_dict(data, self._folder, confined=self._confined)

    def rerouted(self, changes: Mapping[str, Any]) -> Self:
        """`updated`, for changes to the route that leave the track table on the track that it was made for."""
        along, new = self.route.track_along or self.route.course, self.updated(changes)
        elsewhere = new.route.track and along.stops and along != new.route.course
        return new.updated({"route.track_along": along if elsewhere else None})

    @property
    def radius_miles(self) -> float:
        return self.model.radius_miles or COMMODITIES[self.train.commodity].radius_miles

    @property
    def file_names(self) -> list[str]:
        """Every file that the scenario refers to, as written."""
        values = [self.get(key) for key in FILE_KEYS]
        return [name for v in values for name in (v if isinstance(v, tuple) else (v,)) if isinstance(name, str)]

    def with_file_names(self, rename: Callable[[str], str]) -> Self:
        changes: dict[str, Any] = {"checksums": {rename(name): digest for name, digest in self.checksums.items()}}
        for key in FILE_KEYS:
            if isinstance(value := self.get(key), str):
                changes[key] = rename(value)
            elif value and isinstance(value[0], str):
                changes[key] = [rename(name) for name in value]
        return self.updated(changes)

    def path_of(self, name: str) -> Path:
        """Where a file that the scenario names is. It must exist."""
        last = name.removeprefix(files.DOWNLOAD_PREFIX).replace("\\", "/").rpartition("/")[2]
        if name.startswith(files.DOWNLOAD_PREFIX):
            path, mend = files.cache_folder("downloads") / last, "Fetch it again with `cbr-risk download`"
        elif self._confined:
            path, mend = self._folder / last, "Upload it on the Data page, or remove it there"
        else:
            path, mend = self._folder / name.replace("\\", "/"), f"Paths are relative to {self._folder}; correct it"
        try:
            if path.is_file() or (path.is_dir() and path.suffix.lower() == ".gdb" and not self._confined):
                return path
        except OSError:
            pass
        raise MissingFileError(f'The file "{name}" is missing. {mend}.')

    def current_checksums(self) -> dict[str, str]:
        """Checksums of the files as they are now. A missing file keeps the one on record."""
        found = {name: self.checksums[name] for name in self.file_names if name in self.checksums}
        for name in self.file_names:
            try:
                digest = files.original_checksum if name in self.community.accidents else files.checksum
                found[name] = digest(self.path_of(name))
            except (InputError, OSError):
                continue
        return found

    def file_warnings(self) -> list[str]:
        """A line for each file that differs from the one that the scenario was saved with."""
        now = self.current_checksums() if self.checksums else {}
        changed = [name for name, digest in self.checksums.items() if now.get(name, digest) != digest]
        return [f'"{name}" has changed since this scenario was saved, so results may differ.' for name in changed]

    def to_toml(self) -> str:
        """The scenario, with the checksums of its files.

        The train and model are written in full, so that a change of default cannot change a saved result.
        """
        data = self.model_dump(exclude_none=True)
        data["train"]["consist"] = [block.model_dump(exclude_none=True) for block in self.train.blocks]
        data["checksums"] = self.current_checksums()
        if not self.route.network:
            data["network"] = self.network.model_dump(exclude_defaults=True)
        for name in ("community", "report"):
            data[name] = getattr(self, name).model_dump(exclude_defaults=True)
        return tomli_w.dumps(_tidied(data))

    def save(self, path: str | Path) -> None:
        """Write the scenario, with its paths made relative to the new file."""
        folder = Path(path).absolute().parent

        def relative(name: str) -> str:
            if name.startswith(files.DOWNLOAD_PREFIX) or Path(name).is_absolute():
                return name
            return Path(os.path.relpath(self._folder / name, folder)).as_posix()

        moved = self.from_dict(self.with_file_names(relative).model_dump(), folder)
        files.write_whole(Path(path), moved.to_toml().encode())
