"""The event chain against simulation, enumeration and its own invariants."""

from itertools import combinations, permutations

import numpy as np
import pytest
import simulation
from builders import consist, scenario, unit_train
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import betabinom

import cbr_risk
from cbr_risk.model import chain, yards
from cbr_risk.model.parameters import PUBLISHED
from cbr_risk.studies.inputs import formation_of

MIXED = consist(("locomotive", 2), ("loaded", 6), ("DOT-111", 5), ("empty", 9), ("DOT-117", 7), ("loaded", 4))
CPRS = np.repeat([0, 0, 0.196, 0, 0.029, 0], [2, 6, 5, 9, 7, 4])
TONS = np.repeat([212, 143, 143, 32, 143, 143], [2, 6, 5, 9, 7, 4])


def derail(blocks, model=None, **train):
    return cbr_risk.derailment(
        scenario(train={"service": "manifest", "speed_mph": 45, "consist": blocks} | train, model=model or {})
    )


@pytest.mark.parametrize("cause", ["all", "broken-rail"])
@pytest.mark.parametrize("placement", ["as-entered", "random"])
def test_mixed_train_against_simulation(cause, placement):
    result = derail(MIXED, {"cause": cause}, placement=placement)
    shuffled = None
    if placement == "random":
        shuffled = np.arange(7, 33)  # sixth from the second locomotive, and on
    derailed, released = simulation.mainline(
        np.random.default_rng(1), CPRS, TONS, 45, broken_rail=cause != "all", empty=TONS == 32, shuffled=shuffled
    )
    assert simulation.agrees(result.cars_releasing, released)
    assert simulation.agrees(result.outcome.vehicles_derailed, derailed)
    assert result.derailment_profile == approx(derailed.mean(axis=0), abs=0.005)


def test_random_placement_is_the_mean_over_every_order():
    cars = ["DOT-111", "DOT-117", "empty", "empty", "loaded"]
    every = [
        derail(consist(*((kind, 1) for kind in order)), {"cause": "broken-rail"}) for order in set(permutations(cars))
    ]
    result = derail(consist(*((kind, 1) for kind in cars)), {"cause": "broken-rail"}, placement="random")
    assert result.cars_releasing == approx(np.mean([one.cars_releasing for one in every], axis=0))
    assert result.outcome.tank_cars_derailed == approx(
        np.mean([one.outcome.tank_cars_derailed for one in every], axis=0)
    )


def test_correlation_against_simulation_and_the_beta_binomial():
    result = derail(unit_train(), {"release_correlation": 0.33}, service="unit")
    cprs, tons = np.repeat([0, 0.196], [5, 100]), np.repeat([212, 143], [3, 102])
    released = simulation.mainline(np.random.default_rng(2), cprs, tons, 45, unit=True, correlation=0.33)[1]
    assert simulation.agrees(result.cars_releasing, released)
    chance, size, cars = 0.196 * 45 / 26, 1 / 0.33 - 1, np.arange(101)
    mixture = result.outcome.tank_cars_derailed @ betabinom.pmf(cars, cars[:, None], chance * size, (1 - chance) * size)
    assert result.cars_releasing == approx(mixture, rel=1e-8)


@pytest.mark.parametrize(("approach", "ahead"), [("alone", 0), ("en-masse", 19)])
def test_switching_against_simulation(approach, ahead):
    train = formation_of(scenario(train={"consist": consist(("locomotive", 2), ("loaded", 60), ("DOT-111", 20))}))
    released = simulation.switching(np.random.default_rng(3), [0] * ahead + [0.196] * 20, PUBLISHED.switching_counts)
    assert simulation.agrees(yards.switching_outcome(yards.switching_cut(train, approach)).cars_releasing, released)


@pytest.mark.parametrize(
    ("service", "shape", "logit"),
    [("manifest", (0.5350, 0.9121), -1.595 - 0.0029 * 33), ("unit", (0.7729, 0.9034), -1.574 - 0.0016 * 33)],
)
def test_arrival_against_simulation(service, shape, logit):
    outcome = yards.arrival_outcome(formation_of(scenario(train={"service": service, "consist": MIXED})))
    assert simulation.agrees(outcome.cars_releasing, simulation.arrival(np.random.default_rng(4), CPRS, shape, logit))


@given(
    blocks=st.lists(
        st.tuples(
            st.sampled_from(["locomotive", "loaded", "empty", "DOT-111", "DOT-117", "frail"]), st.integers(1, 12)
        ),
        max_size=5,
    ),
    mph=st.floats(0.5, 80),
    correlation=st.sampled_from([0, 1e-6, 0.33, 0.5, 0.99]),
    placement=st.sampled_from(["as-entered", "random", "random-block", "safest", "worst-block"]),
    cause=st.sampled_from(["all", "broken-rail", "train-handling"]),
)
def test_probabilities_sum_to_one_and_correlation_keeps_the_mean(blocks, mph, correlation, placement, cause):
    train = {"speed_mph": mph, "placement": placement, "designs": [{"name": "frail", "cpr_at_26_mph": 0.9}]}
    result, independent = (
        derail(consist(*blocks, ("CPC-1232", 1)), {"cause": cause, "release_correlation": rho}, **train)
        for rho in (correlation, 0)
    )
    outcome = result.outcome
    for chances in (outcome.vehicles_derailed, outcome.tank_cars_derailed, outcome.cars_releasing, result.gallons[1]):
        assert chances.sum() == approx(1)
        assert chances.min() >= -1e-15
    assert outcome.mean_releasing == approx(independent.outcome.mean_releasing)
    assert chain.release_chance(result.formations, mph) == approx(
        chain.mainline_outcome(result.formations, mph).release_chance
    )


def test_safest_and_worst_against_every_allowed_placement():
    def mean(positions):
        cars = [("DOT-111" if at in positions else "loaded", 1) for at in range(1, 13)]
        return derail(consist(("locomotive", 1), *cars)).outcome.mean_releasing

    means = {positions: mean(positions) for positions in combinations(range(6, 13), 3)}
    blocks = [value for positions, value in means.items() if positions[-1] - positions[0] == 2]
    table = cbr_risk.compare_placements(derail(consist(("locomotive", 1), ("DOT-111", 3), ("loaded", 9))).scenario)
    found = table.set_index("placement")["mean_releasing"]
    free = list(means.values())
    assert found[["safest", "worst", "random"]].tolist() == approx([min(free), max(free), np.mean(free)])
    assert found[["safest-block", "worst-block", "random-block"]].tolist() == approx(
        [min(blocks), max(blocks), np.mean(blocks)]
    )


def test_placement_keeps_clear_of_every_locomotive():
    blocks = consist(("locomotive", 1), ("DOT-111", 8), ("loaded", 22), ("locomotive", 1))
    tanks = np.flatnonzero(derail(blocks, placement="safest").formations[0].is_tank)
    assert tanks.min() >= 6
    assert tanks.max() <= 31 - 6


@pytest.mark.parametrize(
    ("blocks", "mph", "high_hazard", "notice"),
    [
        (unit_train("DOT-117"), 50, True, None),
        (unit_train("DOT-117"), 55, True, "50 mph limit"),
        (unit_train("CPC-1232"), 45, True, "40 mph limit"),
        (unit_train("DOT-111"), 30, True, "barred"),
        (consist(("DOT-117", 19), ("loaded", 1), ("DOT-117", 15)), 60, False, None),
        (consist(("DOT-117", 19), ("loaded", 1), ("DOT-117", 16)), 30, True, None),
        (consist(("DOT-117", 20)), 30, True, None),
        (consist(("locomotive", 1), ("DOT-117", 5), ("loaded", 9)), 30, False, "next to a locomotive"),
        (consist(("locomotive", 1), ("loaded", 4), ("DOT-117", 5), ("loaded", 9)), 30, False, "nearer than sixth"),
    ],
)
def test_regulatory_notices(blocks, mph, high_hazard, notice):
    result = derail(blocks, speed_mph=mph)
    assert result.high_hazard == high_hazard
    assert notice in result.warnings[0] if notice else not result.warnings


def test_lpg_has_pressure_cars_a_mile_radius_and_no_gallons():
    lpg = scenario(train={"commodity": "lpg", "speed_mph": 50})
    result = cbr_risk.derailment(lpg)
    assert result.formations[0].release_probabilities(50)[-1] == approx(0.0018 * 50)
    assert (lpg.radius_miles, result.mean_gallons, result.high_hazard) == (1, None, False)
    assert "flammable liquids only" in result.warnings[0]


def test_own_design_on_a_train_of_one_car():
    result = derail(
        consist(("mine", 1)), speed_mph=13, designs=[{"name": "Mine", "cpr_at_26_mph": 0.5, "capacity_gallons": 10_000}]
    )
    assert result.cars_releasing == approx([0.75, 0.25])
    lost = 0.025 * 0.336 + 0.125 * 0.095 + 0.35 * 0.133 + 0.65 * 0.123 + 0.9 * 0.313
    assert result.mean_gallons == approx(0.25 * 10_000 * lost)
    assert (result.spill(0.5), result.spill(0.99)) == approx((3500, 9000))
