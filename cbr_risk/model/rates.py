"""Derailment rates by track class, signals and traffic density.

Track falls into 20 *cells*: 5 classes x signaled or not x 20 MGT and over or not. A segment whose
attributes are partly unknown is a mixture of the cells that agree with what is known.
"""

from functools import cache
from itertools import product

import numpy as np

from cbr_risk.arrays import FloatArray

DENSE_MGT = 20.0
BASE_YEAR = 2009
LAST_FITTED_YEAR = 2014
YEARLY_DECLINE = 0.056
DARK_LIMIT_MPH = 49.0
CLASS_LIMIT_MPH = (10.0, 25.0, 40.0, 60.0, 80.0)

#: Intercept, track class, signaled, dense (Liu 2017, Table 3).
COEFFICIENTS = (0.9201, -0.6649, -0.3377, -0.7524)
_DISPERSION = 0.0048
_STUDY_BILLION_TON_MILES = 17_500
_TONS_PER_CAR = 91.61

CELL_DENSE, CELL_SIGNALED, CELL_CLASS = np.array(list(product((0, 1), (0, 1), range(1, 6))), dtype=float).T

# Each table has a row for: light and dark, light and signaled, dense and dark, dense and signaled.
_TRAFFIC_PERCENT = (  # Liu 2017, Table 1(b)
    (0.1, 0.5, 0.9, 1.6, 0.0),
    (0.1, 0.3, 1.2, 3.3, 0.3),
    (0.2, 0.4, 0.8, 2.1, 0.2),
    (0.5, 2.0, 8.2, 47.8, 29.4),
)
_CARS_PER_BILLION_CAR_MILES = (  # Liu 2017, Table B2
    (632, 446, 266, 150, np.nan),
    (451, 318, 189, 107, 59),
    (298, 210, 125, 71, 39),
    (213, 150, 89, 50, 28),
)
_BROKEN_RAIL_SHARE = (0.366, 0.204, 0.342, 0.157)  # Liu 2013, Table 1
_CARS_DERAILED = (5.3, 7.3, 8.5, 9.3, 10.0)  # Liu 2017, Table B1
_CARS_DERAILED_ERROR = (0.3, 0.7, 0.9, 1.2, 1.4)


def cell_index(track_class: FloatArray, signaled: FloatArray, dense: FloatArray) -> np.ndarray:
    """Position in the 20 cells of fully known track."""
    return (10 * dense + 5 * signaled + track_class - 1).astype(int)


def predictors() -> FloatArray:
    """The regression's design matrix, a row per cell."""
    return np.column_stack([np.ones(20), CELL_CLASS, CELL_SIGNALED, CELL_DENSE])


def train_rates() -> FloatArray:
    """Train derailments per billion gross ton-miles in each cell, 2005-2009 (Liu 2017, eq. 4)."""
    return np.exp(predictors() @ COEFFICIENTS)


def year_factor(year: int) -> float:
    """The rate in `year` as a share of the 2005-2009 rate (Liu 2016, eq. 6)."""
    return (1 - YEARLY_DECLINE) ** (year - BASE_YEAR)


def car_rates() -> FloatArray:
    """Cars derailed per billion car-miles in each cell (Liu 2017, Table B2; eq. 5 for its one empty cell)."""
    printed = np.ravel(_CARS_PER_BILLION_CAR_MILES)
    return np.where(np.isnan(printed), estimated_car_rates()[0], printed)


def estimated_car_rates() -> tuple[FloatArray, FloatArray]:
    """Cars derailed per billion car-miles in each cell, and the standard error (Liu 2017, eq. 5 and 6)."""
    rate, cars = train_rates(), np.tile(_CARS_DERAILED, 4)
    rate_variance, cars_variance = (rate * _log_rate_errors()) ** 2, np.tile(_CARS_DERAILED_ERROR, 4) ** 2
    variance = rate**2 * cars_variance + cars**2 * rate_variance + rate_variance * cars_variance
    return rate * cars * _TONS_PER_CAR, np.sqrt(variance) * _TONS_PER_CAR


def broken_rail_shares() -> FloatArray:
    """Share of derailed cars that broken rails cause, in each cell (Liu 2013, Table 1)."""
    return np.repeat(_BROKEN_RAIL_SHARE, 5)


def coefficient_covariance() -> FloatArray:
    """Covariance of `COEFFICIENTS`, rebuilt as the inverse Fisher information of Liu 2017's negative binomial fit."""
    expected = train_rates() * np.ravel(_TRAFFIC_PERCENT) / 100 * _STUDY_BILLION_TON_MILES
    weight = expected / (1 + _DISPERSION * expected)
    design = predictors()
    return np.linalg.inv(design.T @ (weight[:, None] * design)).astype(float)


def _log_rate_errors() -> FloatArray:
    design = predictors()
    return np.sqrt(np.einsum("ij,jk,ik->i", design, coefficient_covariance(), design))


def train_rate_intervals() -> tuple[FloatArray, FloatArray]:
    """95% confidence limits of `train_rates` (Liu 2017, Tables 2 and 4)."""
    spread = np.exp(1.96 * _log_rate_errors())
    return train_rates() / spread, train_rates() * spread


def knowledge_index(track_class: FloatArray, signaled: FloatArray, dense: FloatArray) -> np.ndarray:
    """Row of `cell_mixtures` for each segment. NaN means unknown."""
    known = (np.nan_to_num(track_class, nan=0), np.nan_to_num(signaled + 1, nan=0), np.nan_to_num(dense + 1, nan=0))
    return (9 * known[0] + 3 * known[1] + known[2]).astype(int)


@cache
def cell_mixtures() -> FloatArray:
    """For each of the 54 states of knowledge, the traffic share of every cell that agrees with it."""
    rows = []
    for track_class, signaled, dense in product(range(6), (-1, 0, 1), (-1, 0, 1)):
        agrees = (
            ((track_class == CELL_CLASS) | (track_class == 0))
            & ((signaled == CELL_SIGNALED) | (signaled < 0))
            & ((dense == CELL_DENSE) | (dense < 0))
        )
        traffic = np.ravel(_TRAFFIC_PERCENT) * agrees
        rows.append(traffic / traffic.sum() if traffic.any() else agrees.astype(float))
    mixtures = np.array(rows)
    mixtures.flags.writeable = False
    return mixtures


def operating_speed(
    train_mph: float, limit_mph: FloatArray, track_class: FloatArray, signaled: FloatArray
) -> FloatArray:
    """The least of the train's speed, the segment's limit, its class limit, and 49 mph where known to be dark."""
    class_limit = np.array((np.inf, *CLASS_LIMIT_MPH))[np.nan_to_num(track_class, nan=0).astype(int)]
    dark_limit = np.where(signaled == 0, DARK_LIMIT_MPH, np.inf)
    return np.fmin(np.minimum(np.minimum(class_limit, dark_limit), train_mph), limit_mph)
