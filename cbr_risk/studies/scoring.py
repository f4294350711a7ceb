"""From segments and a train to derailments and releases a year, with or without risk reduction measures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from cbr_risk.arrays import FloatArray, IntArray
from cbr_risk.model import chain, portion, rates
from cbr_risk.model.train import Formation
from cbr_risk.scenario import Scenario
from cbr_risk.studies.inputs import formations_of


@dataclass(frozen=True)
class Measures:
    """What is done to reduce risk (Liu 2013). The defaults do nothing."""

    broken_rail_prevention: float = 0.0
    speed_reduction: FloatArray | float = 0.0
    #: Lower classes are raised to this one. Trains do not speed up in return.
    track_class: int = 1
    add_signals: bool = False
    upgrade_cpr: float = 0.0
    upgrade_share: float = 0.0


NO_MEASURES = Measures()


class Scores(NamedTuple):
    """One value per segment."""

    speed_mph: FloatArray
    #: Per billion gross ton-miles.
    derailment_rate: FloatArray
    derailments_per_year: FloatArray
    #: Per train derailment; under the per-car chain, per car derailed.
    release_probability: FloatArray
    releases_per_year: FloatArray


def knowledge_of(track: pd.DataFrame) -> IntArray:
    return rates.knowledge_index(*(track[name].to_numpy() for name in ("track_class", "signaled", "dense")))


def speeds_of(track: pd.DataFrame, train_mph: float) -> FloatArray:
    return rates.operating_speed(
        train_mph, *(track[name].to_numpy() for name in ("speed_mph", "track_class", "signaled"))
    )


def _with_measures(cell_rates: FloatArray, measures: Measures) -> FloatArray:
    """Each cell's rate once its track is upgraded and some of its broken rails are prevented (Liu 2013, eq. 2)."""
    upgraded = rates.cell_index(
        np.maximum(rates.CELL_CLASS, measures.track_class),
        np.maximum(rates.CELL_SIGNALED, measures.add_signals),
        rates.CELL_DENSE,
    )
    return (cell_rates * (1 - measures.broken_rail_prevention * rates.broken_rail_shares()))[upgraded]


def events_per_mile(scenario: Scenario, train: Formation, measures: Measures = NO_MEASURES) -> FloatArray:
    """Yearly chances for a release on a mile of each cell: train derailments, or tank cars derailed if per-car."""
    if scenario.model.chain == "per-car":
        per_billion = rates.car_rates() * train.tank_cars
    else:
        per_billion = rates.train_rates() * train.gross_tons
    yearly = scenario.train.trains_per_year * rates.year_factor(scenario.model.rate_year) / 1e9
    return _with_measures(per_billion, measures) * yearly


@lru_cache(maxsize=2048)
def _release_probability(trains: tuple[Formation, ...], chain_name: str, speed_mph: float) -> float:
    if chain_name == "event-chain":
        return chain.release_chance(trains, speed_mph)
    if chain_name == "cbr-2016":
        return portion.release_chance(trains[0], speed_mph)
    return portion.mean_release_probability(trains[0], speed_mph)


def release_probabilities(trains: Sequence[Formation], chain_name: str, speeds: FloatArray) -> FloatArray:
    distinct, position = np.unique(speeds, return_inverse=True)
    return np.array([_release_probability(tuple(trains), chain_name, speed) for speed in distinct.tolist()])[position]


def score(track: pd.DataFrame, scenario: Scenario, measures: Measures = NO_MEASURES) -> Scores:
    """Score any table with `miles` and the track attributes."""
    cpr, share = measures.upgrade_cpr, measures.upgrade_share
    trains = [replace(train, upgrade_cpr=cpr, upgrade_share=share) for train in formations_of(scenario)]
    knowledge, miles, mixtures = knowledge_of(track), track["miles"].to_numpy(), rates.cell_mixtures()
    speed = speeds_of(track, scenario.train.speed_mph) * (1 - measures.speed_reduction)
    rate = (mixtures @ _with_measures(rates.train_rates(), measures))[knowledge] * rates.year_factor(
        scenario.model.rate_year
    )
    derailments = rate / 1e9 * trains[0].gross_tons * miles * scenario.train.trains_per_year
    events = (mixtures @ events_per_mile(scenario, trains[0], measures))[knowledge] * miles
    probability = release_probabilities(trains, scenario.model.chain, speed)
    return Scores(speed, rate, derailments, probability, events * probability)
