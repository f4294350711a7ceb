"""What the route risk report and the one-page spot brief say."""

from dataclasses import replace
from datetime import date

import pandas as pd

from cbr_risk import wording
from cbr_risk.reports.document import HALF_WIDTH, Document
from cbr_risk.studies import community, history, inputs, uncertainty, worksheet
from cbr_risk.studies.alternatives import Alternatives, alternative_routes
from cbr_risk.studies.budget import plan_budget
from cbr_risk.studies.community import SpotBrief
from cbr_risk.studies.derailment import correlation_effect, derailment
from cbr_risk.studies.mitigation import mitigate
from cbr_risk.studies.route_risk import RouteRisk
from cbr_risk.studies.service import compare_service
from cbr_risk.version import __version__
from cbr_risk.views import charts, maps, palette, tables, text
from cbr_risk.views.layers import MapView
from cbr_risk.views.static_map import map_svg

_TOP_HOTSPOTS = 5
_MEANING = (
    "Risk is persons affected a year: how often a derailment releases from a tank car, times the residents in the "
    "evacuation zone. They are not casualties."
)


def _document(kind: str, title: str, result: RouteRisk) -> Document:
    return Document(title, f"{kind} · CBR-Risk {__version__} · {date.today():%Y-%m-%d}", result.scenario.report.notice)


def _beyond(result: RouteRisk, warnings: tuple[str, ...]) -> list[str]:
    """A study's own warnings, without those that the first page already gives."""
    return [warning for warning in warnings if warning not in result.warnings]


def _first_page(doc: Document, result: RouteRisk, view: MapView | None, ranges: uncertainty.Intervals) -> None:
    doc.text(text.finding(result), "lead")
    doc.figures(text.headline(result, ranges))
    if view:
        doc.map(view, live=True, height=340)
    doc.table(tables.hotspots(result, _TOP_HOTSPOTS), "Top hotspots")
    doc.text(f"{_MEANING} {text.describe_train(result.scenario)}", "note")
    doc.text(" ".join([*result.warnings, text.data_grade(result.scenario)]).strip(), "note")


def _along_the_route(doc: Document, result: RouteRisk, view: MapView | None, ranges: uncertainty.Intervals) -> None:
    doc.heading("Risk along the route", new_page=True)
    doc.charts({"Risk by mile": charts.risk_by_mile(result)})
    doc.charts(
        {
            "Risk curve, with its 90% interval": charts.risk_curve({"": result}, ranges),
            "Ranked segments and population density": charts.ranked_segments(result),
        }
    )
    doc.table(tables.release_intervals(result), "Years between releases, by tank car design and trains a year")
    if result.hotspots.empty:
        return
    doc.heading("Hotspots", new_page=result.has_map)
    doc.table(tables.hotspots(result), "Adjacent hotspot segments, merged", limit=25)
    if view:
        close_ups = [
            (
                f"{spot.rank}. {spot.town}, miles {spot.from_mile:.1f} to {spot.to_mile:.1f}",
                maps.hotspot_bounds(result, spot.rank),
            )
            for spot in result.hotspots.head(_TOP_HOTSPOTS + 1).itertuples()
        ]
        for at in range(0, len(close_ups), 2):
            doc.pictures(
                {
                    name: map_svg(replace(view, bounds=box), HALF_WIDTH, 235, legend=False)
                    for name, box in close_ups[at : at + 2]
                },
                half=True,
            )
        doc.text("Colours are those of the first map. The shaded band is the evacuation zone.", "note")
        doc.table(tables.areas(community.risk_by_area(result, "county")), "Risk by county", limit=12)


def _train(doc: Document, result: RouteRisk) -> None:
    outcome = derailment(result.scenario)
    doc.heading("If the train derails")
    doc.text(f"{text.derailment_finding(outcome)} Cause: {text.CAUSES[result.scenario.model.cause].lower()}.")
    doc.charts(
        {"The train, and each position's chance of derailing": charts.consist_profile(outcome).properties(height=210)}
    )
    doc.table(
        tables.shown(correlation_effect(result.scenario)), "What correlation between releases does to large releases"
    )
    doc.text(text.CORRELATION + f" This report uses {result.scenario.model.release_correlation:g}.", "note")


def _alternatives(doc: Document, result: RouteRisk, routes: Alternatives) -> None:
    doc.heading("Alternative routes")
    doc.text(routes.finding)
    doc.map(maps.alternatives_map(routes))
    doc.table(tables.routes(routes))
    changes = routes.town_changes(routes.routes[1])
    largest = changes.loc[changes["change"].abs().nlargest(12).index].sort_values("change")
    doc.table(
        tables.shown(largest), "Towns that lose and gain most on the least-risk route, in persons affected a year"
    )
    doc.bullets(_beyond(result, routes.warnings))


def _spending(doc: Document, result: RouteRisk) -> None:
    if result.scenario.mitigation:
        measures = mitigate(result.scenario)
        doc.heading("Mitigation")
        doc.text(
            f"{measures.finding} They add {wording.number(measures.added_minutes_per_train, 2)} minutes to each trip."
        )
        doc.table(tables.measure_effects(measures))
        doc.charts(
            {"Risk curve before and after": charts.risk_curve({"Before": measures.before, "After": measures.after})}
        )
        if result.has_map:
            doc.map(
                maps.route_map(measures.after, like=result), "After mitigation, in the colours of the first map", 290
            )
        doc.bullets(_beyond(result, measures.warnings))
    if result.scenario.budget:
        plan = plan_budget(result.scenario)
        doc.heading("What to spend on")
        doc.text(f"{plan.finding} {text.plan_quality(plan)}")
        if result.has_map and not plan.stretches.empty:
            doc.map(maps.budget_map(plan), height=290)
        doc.table(tables.budget_plan(plan), "The plan", limit=60)
        doc.charts({"Risk against budget": charts.budget_curve(plan)})
        doc.bullets(_beyond(result, plan.warnings))


def _service(doc: Document, result: RouteRisk) -> None:
    options = compare_service(result.scenario)
    doc.heading("Unit against manifest trains")
    doc.text(options.finding)
    doc.charts({"Where each option's risk comes from": charts.service_risk(options)})
    doc.table(
        tables.service_options(options), f"Expected in moving {result.scenario.get('service.tank_cars'):,} tank cars"
    )
    doc.table(tables.casualties_by_time(options), "Expected casualties by response time")
    doc.bullets(options.assumptions)


def _community(doc: Document, result: RouteRisk) -> None:
    if result.scenario.community.receptors:
        found = community.receptors_at_risk(result)
        doc.heading("Receptors in the evacuation band")
        doc.text(f"{wording.count(len(found), 'receptor')} could lie in an evacuation zone.")
        doc.table(tables.shown(found), "Likeliest first")
    if accidents := inputs.accidents_of(result.scenario):
        near = history.derailments_near(result, accidents)
        doc.heading("Past derailments near the route")
        doc.text(f"{history.NOT_COMPARABLE} {history.coverage(accidents)}")
        doc.table(
            tables.shown(near), f"Within {wording.distance(result.scenario.community.accident_miles)} of the route"
        )


def _record(doc: Document, result: RouteRisk) -> None:
    scenario = result.scenario
    doc.heading("Inputs and assumptions")
    doc.bullets(text.assumptions(result))
    doc.charts(
        {"Which input matters most": charts.tornado(uncertainty.tornado(result), result.persons_affected_per_year)}
    )
    doc.heading("Limits")
    doc.bullets([*text.LIMITS, uncertainty.LEAVES_OUT])
    doc.heading("Sources")
    doc.add("links", entries=[{"text": credit, "url": url} for credit, url in text.DATA_CREDITS])
    doc.bullets(text.PAPERS)
    doc.heading("To reproduce this report")
    doc.text(
        f"Save the scenario below as scenario.toml beside any files it names. With CBR-Risk {__version__}, run: "
        "cbr-risk analyze scenario.toml --out report.pdf"
    )
    checksums = pd.DataFrame(scenario.current_checksums().items(), columns=["file", "SHA-256"])
    doc.table(tables.shown(checksums), "Input files")
    doc.text(scenario.to_toml(), "code")


def route_report(result: RouteRisk) -> Document:
    """The report, with a section for each study that the scenario includes."""
    scenario, ranges = result.scenario, uncertainty.intervals(result)
    doc, view = _document("Route risk report", result.title, result), maps.route_map(result) if result.has_map else None
    _first_page(doc, result, view, ranges)
    _along_the_route(doc, result, view, ranges)
    _train(doc, result)
    routes = alternative_routes(scenario) if scenario.alternatives and result.has_map else None
    if routes:
        _alternatives(doc, result, routes)
    _spending(doc, result)
    if scenario.service:
        _service(doc, result)
    if result.has_map:
        _community(doc, result)
    doc.heading("49 CFR 172.820 worksheet")
    doc.text(worksheet.DISCLAIMER)
    compared = worksheet.routes_to_compare(result, routes)
    sheet, names = worksheet.worksheet(compared), list(compared)
    doc.table(tables.shown(sheet, "factor", "status", names[0], "entry"))
    if names[1:]:
        doc.table(
            tables.shown(sheet[sheet["status"].str.startswith("Computed")], "factor", *names[1:]),
            "The computed factors on each alternative",
        )
    _record(doc, result)
    return doc


def spot_report(brief: SpotBrief) -> Document:
    result = brief.route
    doc = _document("Release brief", brief.title, result)
    radius = wording.distance(result.scenario.radius_miles)
    doc.text(
        f"A release here would put everyone within {radius} in the evacuation zone. The chance that this spot lies in "
        f"such a zone is {wording.odds(brief.yearly_chance)} each year.",
        "lead",
    )
    doc.figures(text.spot_figures(brief))
    doc.map(
        maps.spot_map(
            brief,
            maps.with_dots(maps.route_map(result), "Receptors", community.receptors_at_risk(result), palette.KINDS[0]),
        ),
        height=330,
    )
    doc.table(tables.shown(brief.receptors), "Receptors inside the circle, nearest first", limit=7)
    doc.text(
        f"Position {brief.point[1]:.5f}, {brief.point[0]:.5f}, "
        f"where trains run at {brief.segment['speed_mph']:.0f} mph. "
        f"{text.parameter_set(result.scenario)} {text.describe_train(result.scenario)} Spills leave "
        "out cars that fail later in a fire. This is for planning; in an incident, "
        "follow the Emergency Response Guidebook.",
        "note",
    )
    doc.text(" ".join([*result.warnings, text.data_grade(result.scenario)]).strip()[:700], "note")
    return doc
