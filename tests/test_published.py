"""The papers' own numbers, and values worked out by brute force."""

import numpy as np
import pytest
from builders import EXAMPLES, GOOD_TRACK, consist, on_segments, scenario, unit_train
from pytest import approx

import cbr_risk
from cbr_risk.model import causes, portion, rates
from cbr_risk.model.quantity import gallons_released
from cbr_risk.studies.inputs import formation_of

# Liu 2017, Tables 4 and B2: dense, signaled, class; rate and 95% limits; car rate and standard error.
LIU_2017 = [
    (0, 0, 1, 1.29, 1.086, 1.534, 632, 66), (0, 0, 2, 0.66, 0.574, 0.768, 446, 55),
    (0, 0, 3, 0.34, 0.295, 0.395, 266, 35), (0, 0, 4, 0.18, 0.148, 0.209, 150, 23),
    (0, 1, 1, 0.92, 0.737, 1.151, 451, 57), (0, 1, 2, 0.47, 0.395, 0.568, 318, 43),
    (0, 1, 3, 0.24, 0.208, 0.286, 189, 25), (0, 1, 4, 0.13, 0.106, 0.147, 107, 16),
    (0, 1, 5, 0.06, 0.053, 0.078, 59, 10), (1, 0, 1, 0.61, 0.495, 0.747, 298, 35),
    (1, 0, 2, 0.31, 0.260, 0.376, 210, 29), (1, 0, 3, 0.16, 0.134, 0.194, 125, 18),
    (1, 0, 4, 0.08, 0.067, 0.102, 71, 12), (1, 0, 5, 0.04, 0.033, 0.055, 39, 7),
    (1, 1, 1, 0.43, 0.361, 0.521, 213, 23), (1, 1, 2, 0.22, 0.195, 0.255, 150, 18),
    (1, 1, 3, 0.11, 0.104, 0.127, 89, 11), (1, 1, 4, 0.06, 0.053, 0.066, 50, 7),
    (1, 1, 5, 0.03, 0.026, 0.035, 28, 4),
]  # fmt: skip


@pytest.mark.parametrize(("dense", "signaled", "track_class", "rate", "low", "high", "cars", "error"), LIU_2017)
def test_liu_2017_tables(dense, signaled, track_class, rate, low, high, cars, error):
    cell = rates.cell_index(*np.array([track_class, signaled, dense]))
    assert round(rates.train_rates()[cell], 2) == rate
    assert [limit[cell] for limit in rates.train_rate_intervals()] == approx([low, high], rel=0.05)
    estimate, standard_error = (values[cell] for values in rates.estimated_car_rates())
    assert estimate == approx(cars, rel=0.015)
    assert standard_error == approx(error, rel=0.1)
    assert rates.car_rates()[cell] == cars


def rate_on(**track):
    result = cbr_risk.analyze(on_segments([{"miles": 1, "persons_exposed": 1, **track}], model={"rate_year": 2009}))
    return result.segments.iloc[0]


def test_unknown_track_takes_the_traffic_weighted_rate():
    assert rate_on()["derailment_rate"] == approx(0.0789, abs=5e-5)
    assert rate_on()["assumed"] == "class, signals, density"
    light, dense = np.exp(0.9201 - 3 * 0.6649 - 0.3377 - np.array([0, 0.7524]))
    partly = rate_on(track_class=3, signaled=True)
    assert partly["derailment_rate"] == approx((1.2 * light + 8.2 * dense) / 9.4)
    assert partly["assumed"] == "density"


def test_the_cell_without_traffic_takes_the_formula():
    assert rate_on(track_class=5, signaled=False, mgt=5)["derailment_rate"] == approx(np.exp(0.9201 - 5 * 0.6649))


@pytest.mark.parametrize(
    ("track", "mph"),
    [({}, 70), ({"speed_mph": 35}, 35), ({"track_class": 1}, 10), ({"track_class": 2}, 25), ({"track_class": 4}, 60),
     ({"track_class": 9}, 70), ({"signaled": False}, 49), ({"track_class": 3, "speed_mph": 55}, 40)],
)  # fmt: skip
def test_speed_is_the_least_of_the_limits(track, mph):
    result = cbr_risk.analyze(on_segments([{"miles": 1, "persons_exposed": 1, **track}], train={"speed_mph": 70}))
    assert result.segments["speed_mph"].iloc[0] == mph


@pytest.mark.parametrize(
    ("design", "mph", "vehicles", "any_release", "five", "mean", "gallons", "five_if_independent"),
    [
        ("DOT-111", 30, 12.7371, 0.76245, 0.215820, 2.81386, 36_170, 0.151664),
        ("DOT-111", 50, 18.3792, 0.89708, 0.507093, 6.81213, 87_565, 0.819543),
        ("DOT-117", 30, 12.7371, 0.29706, 0.001930, 0.41634, 5_352, 0.000067),
        ("DOT-117", 50, 18.3792, 0.50954, 0.029807, 1.00792, 12_956, 0.003533),
    ],
)
def test_unit_train_by_brute_force(design, mph, vehicles, any_release, five, mean, gallons, five_if_independent):
    result = cbr_risk.derailment(scenario(train={"speed_mph": mph, "consist": unit_train(design)}))
    assert result.derailment_profile.sum() == approx(vehicles, abs=5e-5)
    assert 1 - result.cars_releasing[0] == approx(any_release, abs=5e-6)
    assert result.cars_releasing[5:].sum() == approx(five, abs=5e-7)
    assert result.cars_releasing @ np.arange(101) == approx(mean, abs=5e-6)
    assert result.mean_gallons == approx(gallons, abs=0.5)
    assert np.dot(*result.gallons) == approx(gallons, abs=0.5)
    assert result.independent_positions()[5:].sum() == approx(five_if_independent, abs=5e-7)


@pytest.mark.parametrize(("chain", "releases"), [("event-chain", 0.025682), ("cbr-2016", 0.030882)])
def test_hundred_miles_of_good_track(chain, releases):
    rows = [{"miles": 100, "persons_exposed": 1000, **GOOD_TRACK}]
    result = cbr_risk.analyze(on_segments(rows, train={"consist": unit_train()}, model={"chain": chain}))
    assert result.derailments_per_year == approx(0.033684, abs=5e-7)
    assert result.releases_per_year == approx(releases, abs=5e-7)
    assert result.persons_affected_per_year == approx(1000 * releases, abs=5e-4)


def test_liu_2014_derailment_profile():
    train = {"speed_mph": 50, "consist": consist(("locomotive", 2), ("loaded", 70), ("DOT-111", 10))}
    profile = cbr_risk.derailment(scenario(train=train, model={"cause": "broken-rail"})).derailment_profile
    assert (np.argmax(profile) + 1, round(profile.max(), 3), round(profile[-1], 3)) == (31, 0.317, 0.045)


def test_liu_2016_examples():
    mixed = formation_of(scenario(train={"consist": consist(("CPC-1232 jacketed", 70), ("DOT-111 jacketed", 30))}))
    assert round(portion.mean_release_probability(mixed, 26), 3) == 0.058
    assert 100 * portion.portion_derailed(40, 100) == approx(11.7)
    assert (portion.portion_derailed(10, 20), portion.portion_derailed(60, 200)) == (0.126, 0.132)


def test_liu_2013_table_4():
    result = cbr_risk.mitigate(cbr_risk.Scenario.load(EXAMPLES / "liu-2013.toml"))
    assert (result.baseline, result.mitigated) == approx((3.53e-5, 2.38e-5), abs=5e-8)
    assert round(result.reduction, 3) == 0.325
    cuts = 1 - result.after.segments["persons_affected_per_year"] / result.before.segments["persons_affected_per_year"]
    assert (100 * cuts).round(1).tolist() == [20.1] * 5 + [36.1] * 3 + [32.1] * 4 + [38.9] * 8


def test_kang_equation_33():
    gallons, chances = gallons_released(np.array([0.0] + [0.05] * 20), 30_000)
    assert chances[np.isclose(gallons, 4500)] == approx(0.003264, abs=5e-7)
    assert gallons[-1] == approx(20 * 27_000)


def test_kang_appendix_totals():
    assert np.sum([group[2:] for group in causes.CAUSE_GROUPS], axis=0).tolist() == [2462, 5514, 836, 5877]


def test_later_years_and_trains_outside_the_table_are_flagged():
    rows = [{"miles": 1, "persons_exposed": 1}]
    result = cbr_risk.analyze(
        on_segments(rows, train={"speed_mph": 10}, model={"rate_year": 2026, "chain": "cbr-2016"})
    )
    assert result.segments["derailment_rate"].iloc[0] == approx(0.0789 * 0.944**17, rel=1e-3)
    assert "levelled off" in result.warnings[0]
    assert "nearest cell" in result.warnings[1]
