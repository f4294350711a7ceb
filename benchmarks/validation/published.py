"""Published values beside this product's."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import cbr_risk
from cbr_risk import Scenario
from cbr_risk.model import chain, portion, rates
from cbr_risk.model.quantity import gallons_released
from cbr_risk.studies.inputs import formation_of

EXAMPLES = Path(__file__).parents[2] / "data" / "examples"
_NONE = np.nan
# Liu 2017, Tables 4 and B2, in the order of the model's cells.
_RATES = [
    1.29,
    0.66,
    0.34,
    0.18,
    _NONE,
    0.92,
    0.47,
    0.24,
    0.13,
    0.06,
    0.61,
    0.31,
    0.16,
    0.08,
    0.04,
    0.43,
    0.22,
    0.11,
    0.06,
    0.03,
]
_LOWS = [
    1.086,
    0.574,
    0.295,
    0.148,
    _NONE,
    0.737,
    0.395,
    0.208,
    0.106,
    0.053,
    0.495,
    0.26,
    0.134,
    0.067,
    0.033,
    0.361,
    0.195,
    0.104,
    0.053,
    0.026,
]
_HIGHS = [
    1.534,
    0.768,
    0.395,
    0.209,
    _NONE,
    1.151,
    0.568,
    0.286,
    0.147,
    0.078,
    0.747,
    0.376,
    0.194,
    0.102,
    0.055,
    0.521,
    0.255,
    0.127,
    0.066,
    0.035,
]
_CAR_ERRORS = [66, 55, 35, 23, _NONE, 57, 43, 25, 16, 10, 35, 29, 18, 12, 7, 23, 18, 11, 7, 4]


def train_of(*blocks: tuple[str, int], **train: Any) -> Scenario:
    return Scenario.from_dict(
        {"train": {"consist": [{"kind": kind, "count": count} for kind, count in blocks], **train}}
    )


def rate_table() -> pd.DataFrame:
    (low, high), (cars, errors) = rates.train_rate_intervals(), rates.estimated_car_rates()
    rows = [
        (
            f"Class {rates.CELL_CLASS[at]:.0f}, {'signaled' if rates.CELL_SIGNALED[at] else 'dark'}, "
            f"{'≥' if rates.CELL_DENSE[at] else '<'} 20 MGT",
            f"{_RATES[at]:.2f} ({_LOWS[at]:.3f}–{_HIGHS[at]:.3f})",
            f"{rates.train_rates()[at]:.2f} ({low[at]:.3f}–{high[at]:.3f})",
            f"{rates.car_rates()[at]:.0f} ± {_CAR_ERRORS[at]:.0f}",
            f"{cars[at]:.0f} ± {errors[at]:.0f}",
        )
        for at in np.flatnonzero(np.isfinite(_RATES))
    ]
    return pd.DataFrame(
        rows, columns=["Track", "Train rate, published", "Ours", "Car rate, published", "Ours by eq. 5 and 6"]
    )


def reproduced() -> pd.DataFrame:
    broken = train_of(("locomotive", 2), ("DOT-111", 80), speed_mph=50).updated({"model.cause": "broken-rail"})
    profile = cbr_risk.derailment(broken).derailment_profile
    reduced = cbr_risk.mitigate(Scenario.load(EXAMPLES / "liu-2013.toml"))
    mixed = formation_of(train_of(("CPC-1232 jacketed", 70), ("DOT-111 jacketed", 30)))
    gallons, chances = gallons_released(np.array([0.0] + [0.05] * 20), 30_000)
    rows = [
        (
            "Liu 2014, 4.3: position likeliest to derail, and its chance",
            "31, 0.317",
            f"{profile.argmax() + 1}, {profile.max():.3f}",
        ),
        ("Liu 2014, 4.3: the last position's chance", "0.045", f"{profile[-1]:.3f}"),
        (
            "Liu 2013, Table 4: risk per carload before and after (its printed lengths are rounded)",
            "3.54e-05, 2.39e-05",
            f"{reduced.baseline:.2e}, {reduced.mitigated:.2e}",
        ),
        ("Liu 2013, Table 4: reduction", "32.5%", f"{reduced.reduction:.1%}"),
        ("Liu 2016: mixed release probability", "0.058", f"{portion.mean_release_probability(mixed, 26):.3f}"),
        ("Liu 2016: cars derailed of 100 at 40 mph", "11.7", f"{100 * portion.portion_derailed(40, 100):.1f}"),
        (
            "Kang 2022, eq. 33: chance of 4,500 gallons",
            "0.003264 (printed as 0.0032)",
            f"{chances[np.isclose(gallons, 4500)][0]:.6f}",
        ),
    ]
    return pd.DataFrame(rows, columns=["Value", "Published", "Ours"])


def not_reproduced() -> pd.DataFrame:
    designs = ("DOT-111", "CPC-1232 jacketed", "DOT-117")
    chances = np.array([portion.release_chance(formation_of(train_of((design, 100))), 30) for design in designs])
    liu_2016 = train_of(("locomotive", 3), ("DOT-111", 100)).updated(
        {
            "route.stops": ["Buffalo, NY", "Syracuse, NY", "Albany, NY"],
            "model.chain": "cbr-2016",
            "model.rate_year": 2015,
        }
    )
    own = [{"name": "Table 2", "cpr_at_26_mph": 0.266}]
    train = formation_of(train_of(("locomotive", 2), ("loaded", 70), ("Table 2", 10), designs=own))
    releasing = chain.mainline_outcome([replace(train, shuffled=tuple(range(82)))], 50, "broken-rail").cars_releasing
    rows = [
        (
            "Liu 2016: persons affected a year, Buffalo to Albany",
            "0.0138",
            f"{cbr_risk.analyze(liu_2016).persons_affected_per_year:.0f}",
            "Its track data is hypothetical and unpublished. With its one release in 84 years, "
            "0.0138 would be 1.2 people a release.",
        ),
        (
            "Liu 2016, Table 3: years between releases for three designs",
            "84, 130, 172",
            ", ".join(f"{years:.0f}" for years in 84 * chances[0] / chances),
            "Scaled to its 84, its own equations give these. Only the order agrees.",
        ),
        (
            "Liu 2014, section 4: no, one and several cars releasing",
            "0.39, 0.20, 0.41",
            f"{releasing[0]:.2f}, {releasing[1]:.2f}, {releasing[2:].sum():.2f}",
            "It rests on an unpublished release function. Ours scales its Table 2 figure linearly with speed.",
        ),
    ]
    return pd.DataFrame(rows, columns=["Value", "Published", "Ours", "Why"])
