"""Each result as a readable summary for the command line."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cbr_risk import wording
from cbr_risk.studies import inputs, uncertainty
from cbr_risk.studies.alternatives import Alternatives
from cbr_risk.studies.budget import BudgetPlan
from cbr_risk.studies.calibration import Calibration
from cbr_risk.studies.compare import Comparison
from cbr_risk.studies.derailment import Derailment, compare_placements
from cbr_risk.studies.mitigation import MitigationResult
from cbr_risk.studies.portfolio import Portfolio
from cbr_risk.studies.route_risk import RouteRisk
from cbr_risk.studies.service import ServiceComparison
from cbr_risk.views import tables, text


def _plain(words: str) -> Text:
    """Text that rich will not read as markup, nor the terminal as control codes."""
    return Text(wording.printable(words, " "))


def say(words: str) -> None:
    Console().print(_plain(words))


def show(table: tables.Shown, title: str = "", limit: int = 15) -> None:
    rows = table.text()
    if rows.empty:
        return
    more = f"The first {limit} of {len(rows):,}" if len(rows) > limit else None
    grid = Table(
        title=title or None,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        caption=more,
        pad_edge=False,
        collapse_padding=True,
    )
    for label, numeric in zip(rows, table.numeric, strict=True):
        longest = max(len(word) for cell in (label, *rows[label].head(limit)) for word in cell.split() or [""])
        grid.add_column(
            label.replace(" ", "\n") if numeric else label,
            justify="right" if numeric else "left",
            overflow="fold",
            min_width=min(longest, 14),
        )
    for row in rows.head(limit).to_numpy().tolist():
        grid.add_row(*map(_plain, row))
    Console().print(grid)


def figures(entries: Iterable[text.Figure]) -> None:
    print()
    for label, value, detail in entries:
        say(f"  {label:<28}{value:>12}  {detail}")
    print()


def notes(lines: Iterable[str]) -> None:
    for line in filter(None, lines):
        say(f"Note: {line}")


def route(result: RouteRisk) -> None:
    scenario = result.scenario
    say(result.title)
    say(f"{text.finding(result)} {text.parameter_set(scenario)}")
    figures(text.headline(result, uncertainty.intervals(result)))
    show(tables.hotspots(result), "Hotspots", 10)
    summaries = (
        (inputs.whole_network(scenario)[1], inputs.population_of(scenario)[1]) if result.has_map else (None, None)
    )
    notes([*(summaries[0].lines() if summaries[0] else ()), *(summaries[1].lines if summaries[1] else ())])
    notes(dict.fromkeys([*inputs.table_notes(scenario), *result.warnings, text.data_grade(scenario)]))


def intervals(result: RouteRisk) -> None:
    figures(text.headline(result, uncertainty.intervals(result))[1:3])
    show(tables.shown(uncertainty.tornado(result)), "Persons affected a year, with one input moved at a time")
    notes([uncertainty.LEAVES_OUT, *result.warnings])


def comparison(result: Comparison) -> None:
    say(result.finding)
    show(tables.side_by_side(result, "First", "Second"))
    show(tables.shown(result.changes), "Changed inputs", 40)
    notes(dict.fromkeys([*result.first.warnings, *result.second.warnings]))


def derailment(result: Derailment) -> None:
    say(f"{text.describe_train(result.scenario)} {text.parameter_set(result.scenario)}")
    say(text.derailment_finding(result))
    figures(text.derailment_figures(result))
    show(
        tables.shown(
            compare_placements(result.scenario), "placement", "positions", "at_least_1", "at_least_2", "mean_releasing"
        ),
        "Placement",
    )
    notes([text.HIGH_HAZARD if result.high_hazard else "", *result.warnings])


def service(result: ServiceComparison) -> None:
    say(result.finding)
    show(tables.service_options(result))
    show(tables.casualties_by_time(result), "Expected casualties by response time")
    show(tables.leading_causes(result), "Leading main-line causes")
    notes([*result.assumptions, *result.warnings])


def routes(result: Alternatives) -> None:
    say(result.finding)
    show(tables.routes(result))
    notes(result.warnings)


def mitigation(result: MitigationResult) -> None:
    say(result.finding)
    show(tables.measure_effects(result))
    notes(result.warnings)


def budget(plan: BudgetPlan) -> None:
    say(f"{plan.finding} {text.plan_quality(plan)}")
    show(tables.budget_plan(plan), limit=60)
    notes(plan.warnings)


def calibration(result: Calibration) -> None:
    for name, found in (("Main line", result.mainline), ("Yard switching", result.switching)):
        mean = found["mean_cars_derailed"]
        say(
            f"{name}: {wording.count(int(found['records'] or 0), 'report')}"
            + (f", with {wording.number(mean)} cars derailed on average." if mean else ".")
        )
    show(tables.estimates(result), limit=40)
    notes(result.warnings)


def portfolio(result: Portfolio) -> None:
    say(text.portfolio_finding(result))
    narrow = ("row", "origin", "destination", "miles", "years_between_releases", "persons_affected_per_year")
    show(tables.shown(result.flows[result.flows["error"] == ""], *narrow), limit=25)
    for row in result.failed.itertuples():
        say(f"Row {row.row}: {row.error}")
    notes([*result.notes, text.data_grade(result.scenario)])
