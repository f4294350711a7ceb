"""Scenario files: what opens, what is refused, and what is kept."""

import tomllib

import pytest
from builders import EXAMPLES, ROOT, consist, scenario

import cbr_risk
from cbr_risk import InputError, Scenario
from cbr_risk.studies.compare import changed_inputs
from cbr_risk.ui.settings import STREAMLIT_OPTIONS

EVERY_KEY = ROOT / "tests" / "formats" / "version-1.toml"


def test_a_version_1_file_with_every_key_opens_whole():
    written = tomllib.loads(EVERY_KEY.read_text(encoding="utf-8"))
    saved = tomllib.loads(Scenario.load(EVERY_KEY).to_toml())
    assert saved == written


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_examples_give_the_same_result_after_saving_elsewhere(path, tmp_path):
    original = Scenario.load(path)
    original.save(tmp_path / "copy.toml")
    study = cbr_risk.analyze if original.route.stops or original.route.segments else cbr_risk.derailment
    assert study(Scenario.load(tmp_path / "copy.toml")).to_dict() == study(original).to_dict()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_scenario_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes('[route]\r\nstops = ["Montréal, QC", "Albany, NY"]\r\n'.encode(encoding))
    assert Scenario.load(tmp_path / "s.toml").route.stops == ("Montréal, QC", "Albany, NY")


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"version": 2}, "upgrade CBR-Risk"),
        ({"train": {"speed": 30}}, "train.speed: unknown key.*speed_mph"),
        ({"train": {"speed_mph": 0}}, "train.speed_mph: should be greater than 0"),
        ({"train": {"speed_mph": True}}, "not true or false"),
        ({"train": {"trains_per_year": float("nan")}}, "train.trains_per_year"),
        ({"train": {"consist": consist(("locomotive", 2), ("loaded", 50))}}, "no tank cars"),
        ({"train": {"consist": consist(("DOT-117", -1))}}, r"train.consist\[1\].count"),
        ({"train": {"consist": consist(("DOT-117", 10**9))}}, "limit is 300"),
        ({"train": {"consist": consist(("DOT-118", 5))}}, '"DOT-118" is not a known kind.*DOT-117'),
        ({"train": {"designs": [{"name": "dot 117", "cpr_at_26_mph": 0.1}]}}, "name of its own"),
        ({"service": {"manifest_cars": 10, "manifest_tank_cars": 20}}, "more than manifest_cars"),
        ({"mitigation": {"upgrade_to": "loaded"}}, "mitigation.upgrade_to"),
        ({"mitigation": {"miles": [[0, 5]]}}, "go together"),
        ({"model": {"chain": "exact"}}, "model.chain.*event-chain"),
        ({"route": {"stops": ["Buffalo, NY"]}}, "an origin and a destination"),
        ({"route": {"stops": "Buffalo, NY"}}, "route.stops: should be a list"),
        ({"route": {"stops": ["a", "b"], "segments": "s.csv"}}, "keep one or the other"),
        (
            {"route": {"track": [{"from_mile": 0, "to_mile": 5, "klass": 3}]}},
            r"^route.track\[1\].klass: unknown key.*track_class",
        ),
        (
            {"route": {"track": [{"from_mile": 0, "to_mile": 5}, {"from_mile": 4, "to_mile": 9}]}},
            "row 2.*overlap row 1",
        ),
        ({"report": {"worksheet": {"crossing": "12"}}}, "crossings"),
    ],
)
def test_bad_scenarios_name_the_key_and_the_mend(sections, message):
    with pytest.raises(InputError, match=message):
        scenario(**sections)


def test_a_saved_scenario_notices_changed_and_missing_files(tmp_path):
    table = tmp_path / "route.csv"
    table.write_text("miles,persons_exposed\n1,10\n")
    scenario(tmp_path, route={"segments": "route.csv"}).save(tmp_path / "s.toml")
    assert not cbr_risk.analyze(Scenario.load(tmp_path / "s.toml")).warnings
    table.write_text("miles,persons_exposed\n1,99\n")
    assert '"route.csv" has changed' in cbr_risk.analyze(Scenario.load(tmp_path / "s.toml")).warnings[0]
    table.unlink()
    with pytest.raises(InputError, match=r'"route\.csv" is missing'):
        cbr_risk.analyze(Scenario.load(tmp_path / "s.toml"))


def test_changed_inputs_lists_only_what_differs():
    first = scenario()
    changes = changed_inputs(first, first.updated({"train.speed_mph": 45, "mitigation.speed_reduction": 0.1}))
    assert changes.to_numpy().tolist() == [["train.speed_mph", "30", "45"], ["mitigation.speed_reduction", "0", "0.1"]]


def test_both_ways_of_starting_the_app_have_the_same_options():
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
    assert {f"{table}.{key}": value for table in config for key, value in config[table].items()} == STREAMLIT_OPTIONS
    assert (config["server"]["address"], config["browser"]["gatherUsageStats"]) == ("127.0.0.1", False)
