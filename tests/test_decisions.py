"""Alternative routes, mitigation, the budget problem and uncertainty."""

from itertools import combinations, product

import numpy as np
import pytest
from builders import GOOD_TRACK, on_lines, on_segments, scenario, stop, unit_train
from pytest import approx

import cbr_risk
from cbr_risk import InputError, Scenario
from cbr_risk.studies.route_risk import with_design
from cbr_risk.studies.uncertainty import share_safer

#: Straight through a city, 40 miles; 50 over poor track in empty land; or 60 over good track past a few people.
THREE_WAYS = [
    [(-5, 0), (0, 0)],
    [(0, 0), (40, 0)],
    [(0, 0), (0, 5), (40, 5), (40, 0), {"track_class": 1}],
    [(0, 0), (0, -10), (40, -10), (40, 0), {"track_class": 5}],
    [(40, 0), (45, 0)],
]
PEOPLE = [(-9, -2, 2, 2, 10), (2, -2, 38, 2, 5000), (38, -2, 49, 2, 10), (-9, 2, 49, 9, 10), (-9, -15, 49, -2, 20)]


@pytest.fixture
def three_ways(tmp_path):
    return on_lines(tmp_path, THREE_WAYS, [(-5, 0), (45, 0)], PEOPLE)


def miles_of(case):
    return {route.name: round(route.miles, 1) for route in cbr_risk.alternative_routes(case).routes}


def test_each_aim_finds_its_own_route(three_ways):
    assert miles_of(three_ways) == {"Shortest": 50, "Least risk": 70, "Least population": 60}


def test_detour_cap_and_avoiding(three_ways):
    assert miles_of(three_ways.updated({"alternatives.max_detour": 0.25}))["Least risk"] == 60
    assert set(miles_of(three_ways.updated({"alternatives.max_detour": 0})).values()) == {50}
    for rule in ({"place": stop(20), "radius_miles": 2}, {"place": stop(10), "to": stop(30)}):
        assert miles_of(three_ways.updated({"route.avoid": [rule]}))["Shortest"] == 60


@pytest.mark.parametrize(("east", "radius", "message"), [(20, 12, "cuts the network"), (45, 1, "lies inside the area")])
def test_avoiding_too_much_gets_a_plain_answer(three_ways, east, radius, message):
    with pytest.raises(InputError, match=message):
        cbr_risk.alternative_routes(
            three_ways.updated({"route.avoid": [{"place": stop(east), "radius_miles": radius}]})
        )


def test_a_track_table_stays_on_its_track_when_another_route_is_adopted(three_ways):
    charted = three_ways.updated({"route.track": [{"from_mile": 2, "to_mile": 48, "signaled": False}]})
    before = cbr_risk.alternative_routes(charted)
    adopted = before.named("least-risk").adopt()
    dark = cbr_risk.analyze(adopted).segments.query("signaled == 0")
    assert dark.groupby(dark["from_mile"] > 30)["to_mile"].max().tolist() == approx([5, 68], abs=0.01)
    assert dark["miles"].sum() == approx(6, abs=0.01)
    after = cbr_risk.alternative_routes(adopted)
    assert [r.persons_affected_per_year for r in after.routes] == approx(
        [r.persons_affected_per_year for r in before.routes]
    )
    assert after.named("shortest").adopt().route == charted.route


def test_a_track_table_follows_its_track_backwards_and_across_railroads(tmp_path):
    lines = [[(0, 0), (10, 0), {"owner": "A"}], [(10, 0), (30, 0), {"owner": "B"}]]
    charted = on_lines(
        tmp_path, lines, [(0, 0), (30, 0)], route={"track": [{"from_mile": 5, "to_mile": 18, "track_class": 2}]}
    )
    result = cbr_risk.analyze(charted.rerouted({"route.stops": [stop(30), stop(10)], "route.railroads": ["B"]}))
    poor = result.segments.query("track_class == 2")
    assert (poor["from_mile"].min(), poor["to_mile"].max()) == approx((12, 20), abs=0.01)
    assert "applies to the 8 miles" in result.warnings[0]


@pytest.mark.parametrize(
    "case", [Scenario.example(), scenario(route={"stops": ["Williston, ND", "Chicago, IL", "Philadelphia, PA"]})]
)
def test_adopted_routes_are_saved_and_analyse_to_the_same_figures(case, tmp_path):
    found = cbr_risk.alternative_routes(case)
    assert found.routes[0].persons_affected_per_year == cbr_risk.analyze(case).persons_affected_per_year
    assert found.routes[1].persons_affected_per_year == min(route.persons_affected_per_year for route in found.routes)
    for route in found.routes:
        route.adopt().save(tmp_path / "adopted.toml")
        again = cbr_risk.analyze(Scenario.load(tmp_path / "adopted.toml"))
        assert (again.miles, again.persons_affected_per_year) == approx(
            (route.miles, route.persons_affected_per_year), rel=1e-6
        )
        assert found.town_changes(route)["change"].sum() == approx(
            route.persons_affected_per_year - found.current.persons_affected_per_year, abs=1e-5
        )


def test_compromises_really_differ():
    found = cbr_risk.alternative_routes(scenario(route={"stops": ["Williston, ND", "Philadelphia, PA"]}))
    distinct = [route for route in found.routes if not found.same_as(route)]
    assert sum(route.name.startswith("Compromise") for route in distinct) >= 2
    for a, b in combinations([set(route.risk.segments["town"]) for route in distinct], 2):
        assert len(a ^ b) > 30


def mitigated(rows, design="DOT-111", speed=50, **measures):
    return cbr_risk.mitigate(
        on_segments(rows, train={"consist": unit_train(design), "speed_mph": speed}, mitigation=measures)
    )


ROW = {"miles": 10, "persons_exposed": 100, **GOOD_TRACK}


def test_measures_alone_and_together_recompute_the_chain():
    result = mitigated([ROW], speed_reduction=0.4, broken_rail_prevention=0.5, upgrade_to="DOT-117")
    assert result.effects == approx(
        {
            "Broken-rail prevention": 0.5 * 0.157,
            "Fleet upgrade": 1 - 0.50954 / 0.89708,
            "Speed reduction": 1 - 0.76245 / 0.89708,
        },
        abs=2e-5,
    )
    assert result.reduction == approx(1 - (1 - 0.5 * 0.157) * 0.29706 / 0.89708, abs=2e-5)
    assert result.added_minutes_per_train == approx(20 - 12)


def test_track_upgrades_follow_the_rate_model_and_say_what_it_shows():
    result = mitigated([ROW | {"track_class": 2, "signaled": False}], track_class=4, add_signals=True)
    assert result.reduction == approx(1 - np.exp(-2 * 0.6649 - 0.3377))
    assert "association" in result.warnings[-1]


@pytest.mark.parametrize(
    ("scope", "share"), [({"scope": "hotspots"}, 0.9), ({"scope": "miles", "miles": [[5, 12], [11, 15]]}, 0.5)]
)
def test_measures_on_part_of_the_route(scope, share):
    result = mitigated([ROW | {"persons_exposed": 900}, ROW], broken_rail_prevention=1, **scope)
    assert result.reduction == approx(0.157 * share)


def test_an_upgrade_to_a_weaker_car_is_answered_and_not_applied():
    result = mitigated([ROW], "DOT-117", upgrade_to="105J500W", upgrade_share=0.4)
    assert result.reduction == 0
    assert "no upgrade" in result.warnings[-1]


@pytest.mark.parametrize("dollars", [20_000, 90_000, 260_000, 700_000])
def test_budget_plan_against_exhaustive_search(dollars):
    rows = [
        {"miles": 5, "persons_exposed": persons, "track_class": track_class, "signaled": signaled, "mgt": 30}
        for persons, track_class, signaled in ((900, 3, False), (2000, 4, True), (300, 2, False))
    ]
    budget = {"dollars_per_year": dollars, "upgrade_cost_per_carload": 8}
    plan = cbr_risk.plan_budget(on_segments(rows, train={"consist": unit_train()}, budget=budget))

    def choices(row, share):
        for rail, slow, raised, signals in product((0, 1), repeat=4):
            measures = {
                "broken_rail_prevention": 0.5 * rail,
                "speed_reduction": 0.25 * slow,
                "add_signals": bool(signals),
            }
            result = mitigated(
                [row],
                speed=30,
                track_class=4 if raised else None,
                upgrade_to="DOT-117",
                upgrade_share=share,
                **measures,
            )
            per_mile = (
                3000 * rail + 20_000 * raised * (4 - row["track_class"]) + 12_000 * signals * (not row["signaled"])
            )
            yield (
                result.mitigated,
                5 * per_mile + slow * 5 / min(30, 25 if row["track_class"] == 2 else 30) / 3 * 500 * 600,
            )

    best = np.inf
    for tenths in range(min(10, dollars // 40_000) + 1):
        a, b, c = (np.array(list(choices(row, tenths / 10))) for row in rows)
        risk, cost = (a[:, None, None] + b[None, :, None] + c[None, None, :]).reshape(-1, 2).T
        best = min(best, risk[cost + 40_000 * tenths <= dollars + 1e-6].min())
    assert plan.mitigated == approx(best, rel=2e-4)
    assert plan.cost <= dollars + 1e-6
    assert plan.optimality_gap < 2e-4


def test_plans_keep_to_the_shortest_stretch_and_more_money_never_hurts():
    plan = cbr_risk.plan_budget(Scenario.example().updated({"budget.min_stretch_miles": 8}))
    assert (plan.stretches["to_mile"] - plan.stretches["from_mile"]).min() >= 8
    assert plan.stretches["saving"].sum() == approx(plan.baseline - plan.mitigated)
    assert (np.diff(plan.curve()["persons_affected_per_year"]) < 0).all()
    assert "illustrative" in " ".join(plan.warnings[1:])


def test_a_budget_too_small_for_anything():
    plan = cbr_risk.plan_budget(on_segments([ROW], budget={"dollars_per_year": 100}))
    assert (plan.cost, plan.reduction) == (0, approx(0))
    assert "too small to buy anything: the cheapest measure costs $15,000" in plan.finding


FIXED = {"release_range": [1, 1], "population_range": [1, 1], "draws": 20_000}


def test_coefficients_are_shared_along_the_route():
    """Liu 2017 gives this cell 1.086 to 1.534 at 95%. Drawing per segment would shrink that tenfold."""
    rows = [{"miles": 1, "persons_exposed": 10, "track_class": 1, "signaled": False, "mgt": 5}] * 100
    result = cbr_risk.analyze(on_segments(rows, uncertainty=FIXED))
    ranges = cbr_risk.intervals(result)
    spread = (1.534 / 1.086) ** (1.645 / 1.96 / 2)
    for name in ("derailments_per_year", "releases_per_year", "years_between_releases", "persons_affected_per_year"):
        assert ranges.figures[name] == approx(getattr(result, name) * np.array([1 / spread, spread]), rel=0.01)
    assert tuple(ranges.risk_curve.iloc[0][["low", "high"]]) == approx(ranges.figures["releases_per_year"])


def test_draws_are_seeded_and_the_tornado_reruns_the_chain():
    ranges = {"release_range": [0.029 / 0.196, 1], "population_range": [0.5, 3]}
    result = cbr_risk.analyze(on_segments([ROW], train={"consist": unit_train()}, uncertainty=ranges))
    reseeded = cbr_risk.analyze(result.scenario.updated({"uncertainty.seed": 1}))
    assert (
        cbr_risk.intervals(result).figures == cbr_risk.intervals(result).figures != cbr_risk.intervals(reseeded).figures
    )
    swings = cbr_risk.tornado(result)[["low", "high"]].to_numpy() / result.persons_affected_per_year
    assert swings[:2] == approx(np.array([[0.5, 3], [0.29706 / 0.76245, 1]]), rel=1e-4)


def test_how_often_one_is_safer():
    base = on_segments([ROW], train={"consist": unit_train()})
    first, stronger = cbr_risk.analyze(base), cbr_risk.analyze(with_design(base, "DOT-117"))
    assert (share_safer(stronger, first), share_safer(first, first)) == (1, 0.5)
    equal_but_dark = cbr_risk.analyze(
        base.updated({"route.segments": [ROW | {"signaled": False, "miles": 10 * np.exp(-0.3377)}]})
    )
    assert share_safer(equal_but_dark, first) == approx(0.5, abs=0.04)
