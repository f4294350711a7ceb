"""The parameter file that `cbr-risk calibrate` writes and `model.parameters` names."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import tomli_w
from pydantic import Field, ValidationError

from cbr_risk.errors import InputError
from cbr_risk.model.parameters import PUBLISHED, Beta, Parameters, Severity
from cbr_risk.readers import limits
from cbr_risk.sections import Number, Section, Text
from cbr_risk.validation import MAX_TOML_BYTES, parse_toml, problems

_Shape = Annotated[Number, Field(ge=0.01, le=100)]
_Slope = Annotated[Number, Field(ge=-0.5, le=0.5)]
_Shift = Annotated[Number, Field(ge=-10, le=10)]


class _ParameterFile(Section):
    """A key that is left out keeps its published value."""

    version: Literal[1] = 1
    name: Text = "recalibrated"
    unit_point: tuple[_Shape, _Shape] = PUBLISHED.unit_point
    manifest_point: tuple[_Shape, _Shape] = PUBLISHED.manifest_point
    severity: tuple[_Shift, _Slope, _Slope, _Slope, _Shift, _Shift] = PUBLISHED.severity
    switching_counts: Annotated[tuple[Annotated[Number, Field(ge=0)], ...], Field(min_length=20, max_length=20)] = (
        PUBLISHED.switching_counts
    )
    release_speed_exponent: Annotated[Number, Field(ge=0, le=5)] = PUBLISHED.release_speed_exponent


def read_parameters(path: Path) -> Parameters:
    limits.check_file(path, MAX_TOML_BYTES)
    try:
        file = _ParameterFile.model_validate(parse_toml(path.read_bytes(), path.name))
    except ValidationError as error:
        found = problems(_ParameterFile, error)[0]
        raise InputError(f"{path.name}: {found}. Write it again with `cbr-risk calibrate`.") from error
    if not sum(file.switching_counts):
        raise InputError(f"{path.name}: switching_counts are all zero. Remove that key to use the default.")
    return replace(
        Parameters(**file.model_dump(exclude={"version"})),
        unit_point=Beta(*file.unit_point),
        manifest_point=Beta(*file.manifest_point),
        severity=Severity(*file.severity),
    )


def parameters_toml(parameters: Parameters) -> str:
    heading = (
        '# Name this file in a scenario: [model] parameters = "..."\n'
        f"# The points are Beta(a, b). The severity logit is {', '.join(Severity._fields)}.\n"
    )
    return heading + tomli_w.dumps({"version": 1, **vars(parameters)})
