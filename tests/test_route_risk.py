"""Hotspots, the risk curve, and independence from how track is cut."""

from itertools import combinations, pairwise

import numpy as np
from builders import EXAMPLES, GOOD_TRACK, on_segments, scenario, unit_train
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import cbr_risk
from cbr_risk.studies.route_risk import release_intervals

SEGMENTS = st.lists(
    st.fixed_dictionaries(
        {
            "miles": st.floats(0.01, 20),
            "persons_exposed": st.integers(0, 9000),
            "track_class": st.none() | st.integers(1, 5),
        }
    ),
    min_size=1,
    max_size=8,
)


@given(SEGMENTS, st.floats(0.01, 0.99))
def test_splitting_segments_changes_nothing(rows, share):
    halves = [row | {"miles": row["miles"] * part} for row in rows for part in (share, 1 - share)]
    whole, split = (cbr_risk.analyze(on_segments(table)) for table in (rows, halves))
    assert split.persons_affected_per_year == approx(whole.persons_affected_per_year)
    assert split.risk_curve.to_numpy() == approx(whole.risk_curve.to_numpy())


@given(st.lists(st.floats(0, 290).map(lambda mile: round(mile, 3)), min_size=2, max_size=9, unique=True))
def test_cutting_a_mapped_route_changes_nothing(miles):
    plain = scenario(route={"stops": ["Buffalo, NY", "Albany, NY"]})
    cut = plain.updated({"route.track": [{"from_mile": a, "to_mile": b} for a, b in pairwise(sorted(miles))]})
    assert cbr_risk.analyze(cut).persons_affected_per_year == approx(cbr_risk.analyze(plain).persons_affected_per_year)


@given(SEGMENTS, st.floats(0.05, 1))
def test_hotspots_are_the_smallest_set_that_reaches_the_share(rows, share):
    result = cbr_risk.analyze(on_segments([row | {"miles": 0.5} for row in rows], model={"hotspot_share": share}))
    risk, hot = (result.segments[name].to_numpy() for name in ("persons_affected_per_year", "hotspot"))
    needed = share * risk.sum() * (1 - 1e-9)
    assert hot.sum() == min(
        size for size in range(len(risk) + 1) if any(sum(c) >= needed for c in combinations(risk, size))
    )
    assert risk[hot].sum() >= needed


def test_hotspots_rank_by_risk_per_mile_and_merge_with_neighbours():
    rows = [{"miles": m, "persons_exposed": p} for m, p in ((1, 300), (1, 200), (100, 1), (1, 400))]
    result = cbr_risk.analyze(on_segments(rows))
    assert result.segments["rank"].tolist() == [2, 3, 4, 1]
    assert result.hotspots[["from_mile", "to_mile", "share"]].to_numpy() == approx(
        np.array([[0, 2, 0.5], [102, 103, 0.4]])
    )


def test_risk_curve_counts_releases_that_affect_at_least_so_many():
    rows = [{"miles": m, "persons_exposed": p, **GOOD_TRACK} for m, p in ((70, 10), (20, 500), (10, 100))]
    curve = cbr_risk.analyze(on_segments(rows, train={"consist": unit_train()})).risk_curve
    assert curve["persons"].tolist() == [10, 100, 500]
    assert curve["per_year"].tolist() == approx(0.025682 * np.array([1, 0.3, 0.2]), rel=1e-4)


def test_years_between_releases_by_design_and_traffic():
    table = release_intervals(cbr_risk.analyze(on_segments([{"miles": 100, "persons_exposed": 1, **GOOD_TRACK}])))
    assert table.loc["DOT-111", 500] == approx(1 / 0.025682, rel=1e-4)
    assert table.loc["DOT-117", 1000] == approx(1 / (2 * 0.033684 * 0.29706), rel=1e-4)
    assert table.loc["DOT-111", 300] < table.loc["CPC-1232 jacketed", 300] < table.loc["DOT-117", 300]


def test_the_apps_example_is_the_shipped_one_and_is_marked_illustrative():
    built_in, shipped = map(
        cbr_risk.analyze, (cbr_risk.Scenario.example(), cbr_risk.Scenario.load(EXAMPLES / "buffalo-albany.toml"))
    )
    assert built_in.to_dict() == shipped.to_dict()
    assert "illustrative" in built_in.warnings[0]
