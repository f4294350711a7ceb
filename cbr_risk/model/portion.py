"""The short chain of Liu 2016: a fixed portion of the train derails."""

import numpy as np

from cbr_risk.model.cars import LOCOMOTIVE
from cbr_risk.model.train import Formation

SPEED_RANGE_MPH = (20, 50)
LENGTH_RANGE_CARS = (50, 130)
_PORTION = (  # Liu 2016, Table 1. Rows: 20-30, 31-40, 41-50 mph. Columns: 50-70, 71-90, 91-110, 111-130 cars.
    (0.126, 0.093, 0.097, 0.081),
    (0.159, 0.134, 0.117, 0.110),
    (0.212, 0.149, 0.124, 0.132),
)


def railcars(train: Formation) -> int:
    return int((~train.is_kind(LOCOMOTIVE)).sum())


def portion_derailed(speed_mph: float, cars: int) -> float:
    """Mean share of a train's cars that derail (Liu 2016, Table 1); outside the table, its nearest cell."""
    return _PORTION[np.searchsorted((30, 40), speed_mph)][np.searchsorted((70, 90, 110), cars)]


def mean_release_probability(train: Formation, speed_mph: float) -> float:
    """Release probability averaged over the train's tank cars (Liu 2016, eq. 7)."""
    return float(train.release_probabilities(speed_mph)[train.is_tank].mean())


def release_chance(train: Formation, speed_mph: float) -> float:
    """Chance that a derailment releases from at least one car (Liu 2016, eq. 4)."""
    derailed = portion_derailed(speed_mph, railcars(train)) * train.tank_cars
    return 1 - (1 - mean_release_probability(train, speed_mph)) ** derailed
