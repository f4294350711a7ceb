"""Unit against manifest trains, by hand from Kang 2022's tables."""

import numpy as np
import pytest
from builders import GOOD_TRACK, scenario, unit_train
from pytest import approx
from scipy.stats import norm

import cbr_risk
from cbr_risk import InputError
from cbr_risk.model import casualties
from cbr_risk.model.causes import CAUSE_GROUPS

ROWS = [{"miles": 100, "persons_exposed": 1000, **GOOD_TRACK}]


def options(folder=".", train=None, **service):
    case = scenario(folder, route={"segments": ROWS}, train=train or {"consist": unit_train()}, service=service)
    return cbr_risk.compare_service(case).options


def all_by(metric):
    return {group.name: metric for group in CAUSE_GROUPS}


def test_trains_needed_and_main_line_figures():
    unit, manifest, *_ = options(tank_cars=450)
    assert (unit.trains, manifest.trains) == (5, 23)
    assert unit.derailments_per_train["mainline"] == approx(0.033684 / 500, rel=1e-4)
    assert manifest.derailments_per_train["mainline"] == approx(
        0.033684 / 500 * (636 + 80 * 81 + 20 * 143) / 15_222, rel=1e-4
    )
    assert unit.gallons["mainline"] == approx(5 * 0.033684 / 500 * 36_170, rel=1e-4)


@pytest.mark.parametrize(
    ("yard", "per_train", "per_car", "switching"),
    [("unspecified", 61.52, 1.04, 6.43), ("flat", 118.92, 2.02, 6.38), ("hump", 36.53, 0.62, 6.49)],
)
def test_yard_rates(yard, per_train, per_car, switching):
    unit, manifest, *_ = options(yard_type=yard, intermediate_yards=2, cause_metrics=all_by("train-miles"))
    assert unit.derailments_per_train == approx(
        {"mainline": 6.7368e-5, "arrival_departure": 2 * 126.31e-6, "switching": 0}, rel=1e-4
    )
    assert manifest.derailments_per_train["arrival_departure"] == approx(6 * per_train * 1e-6)
    assert manifest.derailments_per_train["switching"] == approx(3 * 100 * switching * 1e-6)
    by_car = options(yard_type=yard, intermediate_yards=2, cause_metrics=all_by("car-miles"))[1]
    assert by_car.derailments_per_train["arrival_departure"] == approx(6 * 100 * per_car * 1e-6)


@pytest.mark.parametrize(
    ("metric", "unit", "manifest"),
    [
        ("train-miles", 0.85e-6, 0.67e-6),
        ("ton-miles", 0.10e-9 * 15_222, 0.14e-9 * 9976),
        ("car-miles", 8.14e-9 * 102, 11.39e-9 * 100),
    ],
)
def test_cause_based_rates_count_length_once(metric, unit, manifest):
    found = options(rates="cause-based", cause_metrics=all_by(metric))
    assert [option.derailments_per_train["mainline"] for option in found[:2]] == approx([100 * unit, 100 * manifest])


def test_switching_en_masse_adds_the_derailments_that_start_ahead_of_the_tank_cars():
    _, alone, en_masse, *_ = options()
    assert alone.releases["switching"] < en_masse.releases["switching"] < 1.5 * alone.releases["switching"]
    assert options(manifest_cars=40)[1].releases["switching"] == approx(alone.releases["switching"])


def test_pool_fire_against_a_sum_over_the_ground():
    diameter = np.sqrt(4 * 30_000 * 0.003785411784 / 0.05 / np.pi)
    meters = np.hypot(*np.meshgrid(*[np.arange(-299.75, 300, 0.5)] * 2))
    probit = -14.9 + 2.56 * np.log(30 * (15.4 * (meters / diameter) ** -1.59) ** (4 / 3))
    lethal = np.where(meters < diameter / 2, 1, norm.cdf(probit - 5)).sum() * 0.25
    assert casualties.pool_fire_deaths(30_000, 2589.988) == approx(lethal / 1000, rel=0.005)


def test_casualty_table_is_mixed_by_kangs_shares_and_interpolated(tmp_path):
    rows = [
        f"{gallons},{minutes},{land},{wind},{gallons / 30_000 * weight * (1 + minutes / 60)}"
        for gallons in (30_000, 90_000)
        for minutes in (0, 120)
        for land, weight in (("Urban", 100), ("Suburban", 10), ("Rural", 1))
        for wind in ("low", "medium", "high")
    ]
    (tmp_path / "c.csv").write_text("\n".join(["gallons,minutes,land class,wind,casualties", *rows]))
    unit = options(tmp_path, casualty_table="c.csv", response_minutes=30)[0]
    at_once = sum(unit.gallons.values()) / 30_000 * (1 + 0.4 + 0.95)
    assert unit.expected_casualties == approx(1.5 * at_once)
    assert unit.casualties_by_minutes == approx({0: at_once, 120: 3 * at_once})
    (tmp_path / "c.csv").write_text(
        "\n".join(["gallons,minutes,land class,wind,casualties", *(r for r in rows if "Rural" not in r)])
    )
    with pytest.raises(InputError, match="does not cover every case"):
        options(tmp_path, casualty_table="c.csv")


def test_a_yard_at_a_waypoint_has_the_population_there():
    def switched_among(yard):
        case = scenario(route={"stops": ["Buffalo, NY", "Albany, NY"]}, service={"yard_stops": [yard]})
        manifest = cbr_risk.compare_service(case).options[1]
        return manifest.persons_affected["switching"] / manifest.releases["switching"]

    assert switched_among("Schenectady, NY") > switched_among("Savannah, NY") + 500
    with pytest.raises(InputError, match="not on the route"):
        switched_among("Chicago, IL")


def test_no_casualties_for_other_commodities():
    unit = options(train={"commodity": "lpg"})[0]
    assert (unit.expected_casualties, unit.gallons, unit.risk) == (None, None, unit.persons_affected)
