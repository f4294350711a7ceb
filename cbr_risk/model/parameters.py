"""The fitted parts of the event chain, which a calibration may replace."""

from dataclasses import dataclass
from typing import NamedTuple


class Beta(NamedTuple):
    """Where along the train, from 0 at the front to 1 at the rear, the first vehicle derails."""

    a: float
    b: float


class Severity(NamedTuple):
    """Coefficients of the logit in Kang 2022, eq. 14."""

    intercept: float
    speed_mph: float
    vehicles_behind: float
    tons_per_vehicle: float
    empty_unit: float
    loaded_unit: float


@dataclass(frozen=True)
class Parameters:
    name: str
    unit_point: Beta
    manifest_point: Beta
    severity: Severity
    #: Switching derailments with 1, 2 ... 20 or more cars derailed.
    switching_counts: tuple[float, ...]
    #: Release probability grows as speed to this power.
    release_speed_exponent: float


#: Kang 2022, section 3.2.1, and Liu 2016. Kang's eq. 17-19 are unusable as printed, so the switching counts are those
#: of FRA's Form 6180.54 records for Class I yard switching, 2010-2016.
PUBLISHED = Parameters(
    name="published",
    unit_point=Beta(0.7549, 0.9582),
    manifest_point=Beta(0.7842, 1.1002),
    severity=Severity(-0.952, -0.0306, -0.0018, -0.00239, 0.119, -0.339),
    switching_counts=(444, 463, 323, 284, 183, 128, 88, 57, 26, 24, 20, 7, 7, 12, 3, 3, 1, 2, 1, 6),
    release_speed_exponent=1.0,
)
