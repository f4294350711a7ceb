"""The `cbr-risk` command. Heavy modules are imported by the commands that need them, so that help is instant."""

import json
import os
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

import cbr_risk
from cbr_risk.errors import InputError
from cbr_risk.files import DOWNLOAD_PREFIX, refuse_input
from cbr_risk.ui.settings import STREAMLIT_OPTIONS

if TYPE_CHECKING:
    from cbr_risk.scenario import Scenario

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

ScenarioFile = Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario file (TOML).")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Outputs = Annotated[
    list[Path] | None,
    typer.Option("--out", help="Write .pdf, .html, .xlsx, .csv, .geojson, .gpkg, .kml or .json. Repeatable."),
]
NetworkFile = Annotated[str | None, typer.Option("--network", help="A rail network file, in place of the bundled one.")]
PopulationFile = Annotated[
    str | None, typer.Option("--population", help="A population file, in place of the bundled one.")
]


class Dataset(StrEnum):
    network = "network"
    population = "population"


@contextmanager
def _progress() -> Iterator[Callable[[float, str], None]]:
    """A bar on standard error, which appears once there is something to report."""
    bar = Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
    )
    task = bar.add_task("", total=1)

    def report(share: float, step: str) -> None:
        bar.update(task, completed=share, description=step)
        bar.start()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()


def _open(path: Path | None, changes: dict[str, Any] | None = None, network: bool = True) -> "Scenario":
    """The scenario with the options that were given, and its network imported under a progress bar."""
    from cbr_risk.studies.inputs import whole_network

    scenario = cbr_risk.Scenario.load(path) if path else cbr_risk.Scenario()
    scenario = scenario.updated({key: value for key, value in (changes or {}).items() if value is not None})
    if network:
        with _progress() as report:
            whole_network(scenario, report)
    return scenario


def _file(name: str | Path | None) -> str | None:
    """A file named on the command line is relative to the working folder, not to the scenario."""
    if name is None:
        return None
    return str(name) if str(name).startswith(DOWNLOAD_PREFIX) else str(Path(name).absolute())


def _print(result: Any, as_json: bool, summary: str, **extra: Any) -> None:
    if as_json:
        print(json.dumps(result.to_dict() | extra, allow_nan=False))
    else:
        getattr(import_module("cbr_risk.views.terminal"), summary)(result)


def _check(kind: type, outputs: list[Path] | None) -> None:
    for path in outputs or ():
        import_module("cbr_risk.reports.export").check_format(kind, path)


def _write(result: Any, outputs: list[Path] | None) -> None:
    for path in outputs or ():
        cbr_risk.export(result, path)
        print(f"Wrote {path}", file=sys.stderr)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(cbr_risk.__version__)
        raise typer.Exit


@cli.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Route risk of moving crude oil and other hazardous materials by rail."""


@cli.command()
def app(
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="Default: 8501, or the next that is free.")] = None,
    browser: Annotated[bool, typer.Option(help="Open the app in a browser.")] = True,
) -> None:
    """Start the app, on this computer only."""
    from streamlit.web import cli as streamlit

    options = dict(STREAMLIT_OPTIONS)
    if port:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                raise InputError(f"Port {port} is in use. Choose another with --port, or leave that out.")
        options["server.port"] = port
    if not browser:
        options["server.headless"] = True
    script = Path(__file__).parent / "ui" / "launch" / "app.py"
    streamlit.main(
        ["run", str(script), *(f"--{key}={value}" for key, value in options.items())], prog_name="cbr-risk app"
    )


@cli.command()
def analyze(
    scenario_file: Annotated[Path | None, typer.Argument(metavar="[SCENARIO]", help="A scenario file (TOML).")] = None,
    origin: Annotated[str | None, typer.Option("--from", help='A place name, or "lat, lon".')] = None,
    via: Annotated[list[str] | None, typer.Option("--via", help="A waypoint. Repeatable, in order.")] = None,
    destination: Annotated[str | None, typer.Option("--to", help='A place name, or "lat, lon".')] = None,
    network: NetworkFile = None,
    population: PopulationFile = None,
    population_column: Annotated[str | None, typer.Option(help="The column that holds the population.")] = None,
    railroad: Annotated[
        list[str] | None, typer.Option(help="Keep to track that this railroad owns or has rights over. Repeatable.")
    ] = None,
    track: Annotated[Path | None, typer.Option(help="A track chart (CSV or Excel).")] = None,
    out: Outputs = None,
    as_json: AsJson = False,
) -> None:
    """Find a route and score its risk."""
    _check(cbr_risk.RouteRisk, out)
    files = {"route.network": _file(network), "route.population": _file(population)}
    scenario = _open(scenario_file, files | {"route.population_column": population_column, "route.railroads": railroad})
    if origin or via or destination:
        old = scenario.route.stops
        if not old and not (origin and destination):
            raise InputError("Give both --from and --to, or a scenario that has route.stops.")
        stops = (origin or old[0], *(via or (() if origin and destination else old[1:-1])), destination or old[-1])
        if stops != old:
            scenario = scenario.rerouted({"route.stops": stops, "route.segments": None, "route.path": None})
    if track:
        scenario = scenario.updated(
            {"route.track": _file(track), "route.track_along": None, "route.illustrative": None}
        )
    result = cbr_risk.analyze(scenario)
    _write(result, out)
    _print(result, as_json, "route", **({"intervals": cbr_risk.intervals(result).to_dict()} if as_json else {}))


@cli.command()
def derailment(scenario_file: ScenarioFile, as_json: AsJson = False) -> None:
    """What happens if the train derails. Needs no route."""
    result = cbr_risk.derailment(_open(scenario_file, network=False))
    placements = cbr_risk.compare_placements(result.scenario).to_dict("records") if as_json else None
    _print(result, as_json, "derailment", placements=placements)


@cli.command()
def service(scenario_file: ScenarioFile, as_json: AsJson = False) -> None:
    """Compare unit trains with manifest trains."""
    _print(cbr_risk.compare_service(_open(scenario_file)), as_json, "service")


@cli.command()
def routes(
    scenario_file: ScenarioFile,
    max_detour: Annotated[float | None, typer.Option(help="Extra miles allowed, as a share: 0.2 is 20%.")] = None,
    adopt: Annotated[
        str | None, typer.Option(metavar="NAME", help='A route to adopt, such as "Least risk". Needs --save.')
    ] = None,
    save: Annotated[Path | None, typer.Option(help="Where to write the scenario with the adopted route.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the least-risk route and other alternatives."""
    if bool(adopt) != bool(save):
        raise InputError('--adopt and --save go together, as in: --adopt "Least risk" --save safer.toml')
    result = cbr_risk.alternative_routes(_open(scenario_file, {"alternatives.max_detour": max_detour}))
    if adopt and save:
        result.named(adopt).adopt().save(save)
    _print(result, as_json, "routes")


@cli.command()
def mitigate(scenario_file: ScenarioFile, as_json: AsJson = False) -> None:
    """Apply the scenario's risk reduction measures."""
    _print(cbr_risk.mitigate(_open(scenario_file)), as_json, "mitigation")


@cli.command()
def budget(
    scenario_file: ScenarioFile,
    dollars: Annotated[float | None, typer.Option(help="The yearly budget, in place of the scenario's.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the measures and miles that cut the most risk within a budget."""
    _print(cbr_risk.plan_budget(_open(scenario_file, {"budget.dollars_per_year": dollars})), as_json, "budget")


@cli.command()
def uncertainty(scenario_file: ScenarioFile, as_json: AsJson = False) -> None:
    """90% intervals, and which input matters most."""
    result = cbr_risk.analyze(_open(scenario_file))
    if as_json:
        print(
            json.dumps(cbr_risk.intervals(result).to_dict() | {"tornado": cbr_risk.tornado(result).to_dict("records")})
        )
    else:
        _print(result, as_json, "intervals")


@cli.command()
def compare(first: Path, second: Path, as_json: AsJson = False) -> None:
    """Two scenarios side by side."""
    _print(cbr_risk.compare(_open(first), _open(second)), as_json, "comparison")


@cli.command()
def batch(
    flows: Annotated[
        Path, typer.Argument(help="A table of flows: origin, destination, waypoints, trains_per_year, car_design.")
    ],
    scenario_file: Annotated[Path | None, typer.Option("--scenario", help="The train, model and data to use.")] = None,
    network: NetworkFile = None,
    population: PopulationFile = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Processes to use. Default: one for each core.")] = None,
    out: Outputs = None,
    as_json: AsJson = False,
) -> None:
    """Analyse many flows, and sum their risk over the track they share."""
    from cbr_risk.studies.portfolio import Portfolio

    _check(Portfolio, out)
    for path in out or ():
        refuse_input(path, [flows])
    scenario = _open(scenario_file, {"route.network": _file(network), "route.population": _file(population)})
    with _progress() as report:
        result = cbr_risk.batch(flows, scenario, jobs=jobs or -1, progress=report)
    if len(result.failed) == len(result.flows):
        raise InputError(
            f"{flows.name}: no row could be run. Row {result.failed['row'].iloc[0]}: {result.failed['error'].iloc[0]}"
        )
    _write(result, out)
    _print(result, as_json, "portfolio")


@cli.command()
def calibrate(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="FRA Form 6180.54 files.")],
    out: Annotated[
        Path | None, typer.Option(help="The parameter file to write. Default: a new parameters.toml here.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Refit the event chain to FRA's accident records."""
    result = cbr_risk.calibrate(files)
    names = (Path("parameters.toml" if number == 1 else f"parameters-{number}.toml") for number in range(1, 10_000))
    out = out or next(name for name in names if not name.exists())
    refuse_input(out, files)
    result.save(out)
    _print(result, as_json, "calibration", parameter_file=str(out))
    print(f'Wrote {out}. To use it, set parameters = "{out.name}" under [model].', file=sys.stderr)


@cli.command()
def download(
    dataset: Dataset,
    state: Annotated[list[str] | None, typer.Option(help="Only this US state, such as IL. Repeatable.")] = None,
    as_json: AsJson = False,
) -> None:
    """Fetch FRA's rail network or the Census Bureau's block groups into your cache."""
    states = [name.strip() for names in state or () for name in names.split(",")]
    with _progress() as report:
        name = cbr_risk.download("network" if dataset is Dataset.network else "population", states, report)
    if as_json:
        print(json.dumps({"name": name, "path": str(cbr_risk.Scenario().path_of(name))}))
    else:
        print(
            f"Saved. Choose it on the app's Data page, or use --{dataset} {name}, "
            f'or {dataset} = "{name}" under [route].'
        )


def _reserve_standard_output() -> None:
    """Keep standard output for Python's own printing. The MILP solver's C code writes stray lines to it."""
    sys.stdout = os.fdopen(os.dup(1), "w", buffering=1, encoding=sys.stdout.encoding, errors="replace")
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)


def main() -> None:
    if sys.stdout is sys.__stdout__:
        _reserve_standard_output()
    try:
        cli(prog_name="cbr-risk")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
