"""One place's view, and many flows at once."""

import numpy as np
import pytest
from builders import GOOD_TRACK, on_lines, point, scenario, stop, unit_train
from pytest import approx

import cbr_risk
from cbr_risk.studies.worksheet import worksheet

PER_MILE = 0.025682 / 100


@pytest.fixture
def line(tmp_path):
    sites = {"On it": (50, 0), "Beside": (20, 0.3), "Far": (20, 0.6)}
    (tmp_path / "schools.csv").write_text(
        "name,lon,lat\n" + "".join("{},{},{}\n".format(name, *point(*at)) for name, at in sites.items())
    )
    lines, ends = [[(0, 0), (100, 0), GOOD_TRACK]], [(0, 0), (100, 0)]
    return on_lines(
        tmp_path,
        lines,
        ends,
        [(-5, -5, 105, 5, 400)],
        train={"consist": unit_train()},
        community={"receptors": ["schools.csv"]},
    )


def test_a_points_chance_is_that_of_a_release_on_the_chord(line):
    risk = cbr_risk.place_risk(cbr_risk.analyze(line), stop(20, 0.3))
    assert risk.miles_away == approx(0.3, rel=0.01)
    assert (risk.yearly_chance, risk.chance_in_30_years) == approx(
        1 - np.exp(-0.8 * PER_MILE * np.array([1, 30])), rel=0.01
    )


def test_receptors_are_ranked_by_that_chance(line):
    found = cbr_risk.receptors_at_risk(cbr_risk.analyze(line))
    assert found["name"].tolist() == ["On it", "Beside"]
    assert found[["yearly_chance", "mile"]].to_numpy() == approx(
        np.array([[PER_MILE, 50], [0.8 * PER_MILE, 20]]), rel=0.01
    )


def test_a_spot_on_the_track(line):
    brief = cbr_risk.spot_brief(cbr_risk.analyze(line), stop(20.1, -2))
    assert (brief.mile, brief.residents) == approx((20.1, 400 * np.pi / 4), rel=0.01)
    assert brief.receptors["name"].tolist() == ["Beside"]
    assert brief.likely_gallons < 36_170 / 0.76245 < 150_000 < brief.rare_gallons


def test_risk_by_area_adds_up():
    result = cbr_risk.analyze(scenario(route={"stops": ["Chicago, IL", "Toledo, OH"]}))
    tables = {area: cbr_risk.risk_by_area(result, area) for area in ("town", "county", "state")}
    assert set(tables["state"]["state"]) == {"IL", "IN", "OH"}
    assert (tables["county"]["county"][0], tables["town"]["town"][0]) == ("Cook, IL", "Chicago, IL")
    for table in tables.values():
        assert table[["miles", "share"]].sum().tolist() == approx([result.miles, 1])


def test_worksheet_marks_what_was_and_was_not_assessed(line):
    sheet = worksheet({"Ours": cbr_risk.analyze(line.updated({"report.worksheet": {"venues": "A stadium"}}))})
    assert len(sheet) == 27
    assert sheet.loc[["volume", "venues", "threats", "incidents"], "status"].tolist() == [
        "Computed",
        "Entered",
        "Not assessed",
        "Not assessed",
    ]
    assert sheet.loc[["volume", "signals", "transit_time"], "Ours"].tolist() == [
        "50,000 carloads a year",
        "signaled: 100 mi",
        "3.33 hours running, without stops",
    ]


@pytest.mark.parametrize("copies", [1, 9])
def test_flows_add_up_on_shared_track_and_bad_rows_are_reported(line, tmp_path, copies):
    rows = [
        f'"{stop(0)}","{stop(60)}",,500,dot 111',
        f'"{stop(100)}","{stop(40)}","{stop(70)}; {stop(50)}","1,000",DOT-117',
        f'Nowhereville,"{stop(40)}",,5,',
        f'"{stop(0)}","{stop(40)}",,many,',
        f'"{stop(0)}","{stop(40)}",,5,DOT-999',
    ]
    (tmp_path / "flows.csv").write_text("\n".join(["From,To,Via,Trains per year,Car design", *rows * copies]))
    result = cbr_risk.batch(tmp_path / "flows.csv", line, jobs=2)
    stronger = 2 * PER_MILE * 0.29706 / 0.76245
    assert result.flows["releases_per_year"][:2].tolist() == approx([60 * PER_MILE, 60 * stronger], rel=1e-3)
    assert [
        word in error for word, error in zip(("Nowhereville", "many", "DOT-999"), result.failed["error"], strict=False)
    ] == [True] * 3
    shared = result.track[result.track["flows"] == 2 * copies]
    assert shared["miles"].sum() == approx(20, abs=1)
    assert (shared["releases_per_year"] / shared["miles"]).median() == approx(copies * (PER_MILE + stronger), rel=1e-3)
    assert result.track["persons_affected_per_year"].sum() == approx(result.flows["persons_affected_per_year"].sum())
