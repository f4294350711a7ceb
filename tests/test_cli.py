"""The command line, run as users run it."""

import ast
import json
import subprocess
import sys

import pytest
from builders import EXAMPLES, ROOT
from pytest import approx
from typer.testing import CliRunner

import cbr_risk
from cbr_risk.cli import cli

EXAMPLE = EXAMPLES / "buffalo-albany.toml"


def process(*arguments, cwd=None):
    return subprocess.run(
        [sys.executable, "-m", "cbr_risk", *map(str, arguments)], capture_output=True, text=True, cwd=cwd
    )


def output(*arguments):
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def test_analyze_agrees_with_the_api_and_writes_files(tmp_path):
    ran = process(
        "analyze",
        "--from",
        "Buffalo, NY",
        "--via",
        "Utica, NY",
        "--to",
        "42.652, -73.756",
        "--json",
        "--out",
        "s.csv",
        "--out",
        "s.geojson",
        cwd=tmp_path,
    )
    expected = cbr_risk.analyze(
        cbr_risk.Scenario.from_dict({"route": {"stops": ["Buffalo, NY", "Utica, NY", "42.652, -73.756"]}})
    )
    printed = json.loads(ran.stdout)
    assert printed["persons_affected_per_year"] == approx(expected.persons_affected_per_year, rel=1e-12)
    assert {"miles", "derailments_per_year", "releases_per_year", "years_between_releases", "warnings"} <= set(printed)
    assert set(printed["risk_curve"][0]) == {"persons", "per_year"}
    assert {
        "from_mile",
        "to_mile",
        "persons_exposed",
        "releases_per_year",
        "persons_affected_per_year",
        "hotspot",
    } <= set(printed["segments"][0])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["s.csv", "s.geojson"]


def test_the_solvers_own_printing_stays_out_of_the_json():
    assert json.loads(process("budget", EXAMPLE, "--json").stdout)["cost"] <= 500_000


@pytest.mark.parametrize(
    ("command", "path", "keys", "words"),
    [
        ("analyze", EXAMPLE, {"intervals"}, "one release every"),
        (
            "derailment",
            EXAMPLES / "manifest-train.toml",
            {"derailment_profile", "cars_releasing", "mean_gallons"},
            "Safest",
        ),
        ("service", EXAMPLE, {"options"}, "is lowest"),
        ("routes", EXAMPLE, {"routes"}, "least-risk route"),
        ("mitigate", EXAMPLES / "liu-2013.toml", {"baseline", "mitigated", "reduction"}, "32.5%"),
        ("budget", EXAMPLES / "liu-2013.toml", {"optimality_gap", "stretches"}, "cuts risk"),
        ("uncertainty", EXAMPLE, {"persons_affected_per_year", "risk_curve", "tornado"}, "Rate coefficients"),
        ("batch", EXAMPLES / "flows.csv", {"flows"}, "4 flows"),
    ],
)
def test_each_command_has_a_summary_and_json(command, path, keys, words):
    assert words in output(command, path)
    assert keys <= set(json.loads(output(command, path, "--json")))


def test_adopting_a_route(tmp_path):
    routes = json.loads(
        output("routes", EXAMPLE, "--adopt", "Least risk", "--save", tmp_path / "safer.toml", "--json")
    )["routes"]
    assert json.loads(output("analyze", tmp_path / "safer.toml", "--json"))["miles"] == approx(routes[1]["miles"])


def test_compare(tmp_path):
    cbr_risk.Scenario.example().save(tmp_path / "a.toml")
    cbr_risk.Scenario.example().updated({"train.trains_per_year": 250}).save(tmp_path / "b.toml")
    printed = json.loads(output("compare", tmp_path / "a.toml", tmp_path / "b.toml", "--json"))
    assert printed["second"]["releases_per_year"] == approx(printed["first"]["releases_per_year"] / 2)
    assert printed["changed_inputs"] == [{"input": "train.trains_per_year", "first": "500", "second": "250"}]
    assert "safer in 100%" in " ".join(output("compare", tmp_path / "a.toml", tmp_path / "b.toml").split())


def test_calibrate_writes_a_new_parameter_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("RAILROAD,TYPE,TYPTRK,TYPEQ,LOADF2,EMPTYF2\nUP,1,1,1,3,1\n")
    assert "Main line: 1 report," in output("calibrate", "a.csv")
    printed = json.loads(output("calibrate", "a.csv", "--json"))
    assert (printed["parameter_file"], printed["switching"]["mean_cars_derailed"]) == ("parameters-2.toml", None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--from", "Albany", "--to", "Buffalo, NY"], "Albany, GA"), (["none.toml"], "none.toml"), ([], "no route"),
     ([EXAMPLE, "--out", "report.docx"], ".pdf")],
)  # fmt: skip
def test_bad_input_exits_2_with_a_message(arguments, message):
    ran = process("analyze", *arguments, "--json")
    assert (ran.returncode, ran.stdout) == (2, "")
    assert message in ran.stderr
    assert "Traceback" not in ran.stderr


def test_every_public_name_exists():
    assert all(getattr(cbr_risk, name) for name in cbr_risk.__all__)


def test_imports_point_one_way():
    layers = ["model", "geo", "readers", "studies", "views", "reports", "ui"]
    for at, layer in enumerate(layers):
        for path in (ROOT / "cbr_risk" / layer).rglob("*.py"):
            modules = [
                node.module
                for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
                if isinstance(node, ast.ImportFrom)
            ]
            assert not [
                module
                for module in modules
                if module.startswith(tuple(f"cbr_risk.{later}" for later in layers[at + 1 :]))
            ], path
