"""TOML text and pydantic's findings, as messages that name the key, the cause and the mend."""

import tomllib
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from cbr_risk.decoding import decode
from cbr_risk.errors import InputError
from cbr_risk.sections import nearest_names

MAX_TOML_BYTES = 10_000_000


def parse_toml(data: bytes, name: str) -> dict[str, Any]:
    if len(data) > MAX_TOML_BYTES:
        raise InputError(
            f"{name} is over the {MAX_TOML_BYTES // 10**6} MB limit. Keep large tables in files of their own."
        )
    text = decode(data)[0].replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if any(mark in text for mark in "“”‘\u00a0"):  # noqa: RUF001
            hint = "Replace curly quotes with straight ones and no-break spaces with plain ones."
        else:
            hint = "Put text in quotes, write decimals with a point, and use / in paths."
        raise InputError(f"{name} is not valid TOML: {error}. {hint}") from error


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models_in(argument)]


def _keys_beside(model: type[BaseModel], location: list[int | str]) -> list[str]:
    for step in location[:-1]:
        if isinstance(step, str):
            model = _models_in(model.model_fields[step].annotation)[0]
    return list(model.model_fields)


def problems(model: type[BaseModel], error: ValidationError) -> list[str]:
    """One line for each thing to mend."""
    found = []
    for item in error.errors():
        # A key that takes a file name or rows is tried both ways. Only the way that fits what was given is of use.
        branches = [str(step) for step in item["loc"] if str(step).startswith(("tuple[", "constrained-"))]
        if branches and item["type"] == ("tuple_type" if isinstance(item["input"], str) else "string_type"):
            continue
        location = [step for step in item["loc"] if step not in branches and step != "[key]"]
        key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in location).lstrip(".")
        message = item["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
        if item["type"] == "extra_forbidden":
            message = f"unknown key. {nearest_names(str(location[-1]), _keys_beside(model, location))}"
        elif item["type"] == "missing":
            message = "is missing; add it"
        elif item["type"] in ("tuple_type", "model_type", "dict_type"):
            message = "should be a list in [brackets]" if item["type"] == "tuple_type" else "should be a table of keys"
        elif item["type"] == "string_pattern_mismatch":
            message = 'should be a code such as "EPSG:3815"'
        elif item["type"] == "too_long":
            message = f"has more than the limit of {item['ctx']['max_length']:,} entries"
        elif not isinstance(item["input"], dict | list | tuple):
            message += f" (given: {str(item['input'])[:60] or 'nothing'})"
        found.append(f"{key}: {message}" if key else message)
    return found
