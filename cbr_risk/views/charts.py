"""Charts, as Altair objects that the app shows live and the reports draw once."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from cbr_risk.arrays import FloatArray, rebinned
from cbr_risk.model.cars import DEFAULT_TONS
from cbr_risk.model.risk import frequency_at_least
from cbr_risk.studies.alternatives import Alternatives
from cbr_risk.studies.budget import BudgetPlan
from cbr_risk.studies.derailment import Derailment
from cbr_risk.studies.route_risk import RouteRisk
from cbr_risk.studies.service import STAGES, ServiceComparison
from cbr_risk.studies.uncertainty import Intervals
from cbr_risk.views.palette import ACCENT, ALERT, INK, KINDS, MUTED, RISK

Chart = Any  # Altair's simple and layered charts share no useful type
_HEIGHT = 290
_PLAIN = "format(datum.value, ',.6~r')"
_LEGEND = alt.Legend(orient="top", title=None, labelLimit=320)


def _colour(field: str, colours: Mapping[str, str]) -> alt.Color:
    return alt.Color(f"{field}:N", scale=alt.Scale(domain=list(colours), range=list(colours.values())), legend=_LEGEND)


def _log_axis(low: float, high: float, labels: str = _PLAIN) -> dict[str, Any]:
    """A log scale, labelled at the powers of ten."""
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), max(np.ceil(np.log10(high)), np.floor(np.log10(low)) + 1) + 1)
    top = max(min(decades[-1], 2 * high), 10 * decades[0])
    scale = alt.Scale(type="log", domain=[decades[0], top], clamp=True, nice=False)
    return {"scale": scale, "axis": alt.Axis(values=decades[decades <= top].tolist(), labelExpr=labels)}


def risk_curve(results: Mapping[str, RouteRisk], intervals: Intervals | None = None) -> Chart:
    """How often a release affects at least so many people, on log axes."""
    frames = []
    for name, result in results.items():
        persons, per_year = (result.segments[key].to_numpy() for key in ("persons_exposed", "releases_per_year"))
        steps = np.union1d(np.geomspace(1, max(persons.max(), 1), 200), np.sort(persons[persons >= 1])[-60:])
        frames.append(
            pd.DataFrame({"case": name, "persons": steps, "per_year": frequency_at_least(persons, per_year, steps)})
        )
    table = pd.concat(frames).query("per_year > 0").eval("years = 1 / per_year")
    if table.empty:
        return (
            alt.Chart(pd.DataFrame({"note": ["Fewer than one person lives near any segment."]}))
            .mark_text()
            .encode(text="note")
        )
    band = intervals.risk_curve.query("high > 0") if intervals else None
    top = max(table["per_year"].max(), 0 if band is None else band["high"].max())
    floor = max(table["per_year"].min(), top * 1e-6)
    x = alt.X("persons:Q", title="People in the evacuation zone, at least", **_log_axis(1, table["persons"].max()))
    once = "datum.value < 1 ? '1 in ' + format(1 / datum.value, ',.0f') : format(datum.value, ',')"
    y = {"title": "Releases a year", **_log_axis(floor, top, once)}
    tips = [
        alt.Tooltip("persons", title="People, at least", format=",.0f"),
        alt.Tooltip("years", title="Once in, years", format=",.3r"),
    ]
    line = (
        alt.Chart(table)
        .mark_line(interpolate="step-before", color=ACCENT)
        .encode(x, alt.Y("per_year:Q", **y), tooltip=tips)
    )
    if len(results) > 1:
        dashes = alt.StrokeDash("case:N", scale=alt.Scale(domain=list(results), range=[[6, 3], [1, 0]]), legend=_LEGEND)
        line = line.encode(color=_colour("case", dict(zip(results, (ALERT, ACCENT), strict=True))), strokeDash=dashes)
    if band is None:
        return line.properties(height=_HEIGHT)
    area = alt.Chart(band.assign(low=band["low"].clip(lower=floor / 10))).mark_area(
        color=ACCENT, opacity=0.18, clip=True
    )
    return (area.encode(x, alt.Y("low:Q", **y), y2="high:Q") + line).properties(height=_HEIGHT)


def risk_by_mile(result: RouteRisk) -> Chart:
    """Risk per mile along the route. A long route is shown in 300 stretches, each at its mean."""
    segments, joints = result.segments, np.concatenate([[0.0], result.segments["to_mile"]])
    edges = joints if len(segments) <= 300 else np.linspace(0, joints[-1], 301)

    per_segment = segments["persons_affected_per_year"].to_numpy()
    risk = rebinned(per_segment, joints[1:], edges)
    hot = rebinned(per_segment * segments["hotspot"].to_numpy(), joints[1:], edges)
    table = pd.DataFrame({"start": edges[:-1], "end": edges[1:], "risk": risk / np.diff(edges), "zero": 0.0})
    table["kind"] = np.where(hot > risk / 2, "Hotspot", "Other")
    table["town"] = segments["town"].to_numpy()[np.searchsorted(joints, (edges[:-1] + edges[1:]) / 2) - 1]
    return (
        alt.Chart(table, height=_HEIGHT)
        .mark_rect()
        .encode(
            alt.X("start:Q", title="Miles from the origin", scale=alt.Scale(domain=[0, joints[-1]], nice=False)),
            alt.Y("risk:Q", title="Persons affected a year, per mile"),
            _colour("kind", {"Hotspot": RISK[3], "Other": MUTED}),
            x2="end:Q",
            y2="zero:Q",
            tooltip=[
                alt.Tooltip("town", title="Near"),
                alt.Tooltip("start", title="Mile", format=".1f"),
                alt.Tooltip("risk", title="Per mile", format=".3r"),
            ],
        )
    )


def ranked_segments(result: RouteRisk) -> Chart:
    """The 100 segments with most risk per mile, beside their population density (Liu 2016, figure 5)."""
    top = pd.DataFrame(result.segments.nsmallest(100, "rank")[["rank", "town", "risk_per_mile", "persons_exposed"]])
    top = top.assign(density=top["persons_exposed"] / (np.pi * result.scenario.radius_miles**2), zero=0.0)
    base = alt.Chart(top.eval("start = rank - 0.42").eval("end = rank + 0.42")).encode(tooltip=["rank", "town"])
    x: dict[str, Any] = {"title": "Segment rank", "scale": alt.Scale(domain=[0, len(top) + 1], nice=False)}
    bars = base.mark_rect(color=RISK[1]).encode(
        alt.X("start:Q", **x),
        alt.Y("risk_per_mile:Q", title="Bars: persons affected a year, per mile"),
        x2="end:Q",
        y2="zero:Q",
    )
    dots = base.mark_circle(color=INK, size=18, opacity=0.9).encode(
        alt.X("rank:Q", **x), alt.Y("density:Q", title="Dots: people per square mile", axis=alt.Axis(grid=False))
    )
    return alt.layer(bars, dots).resolve_scale(y="independent").properties(height=_HEIGHT)


def consist_profile(result: Derailment) -> Chart:
    """The train, front at the left, under each position's chance of derailing."""
    trains, chance = result.formations, result.derailment_profile
    kinds = np.array([vehicle.kind for vehicle in trains[0].vehicles], dtype=object)
    varies = np.any([train.is_tank != trains[0].is_tank for train in trains], axis=0)
    varies[list(trains[0].shuffled)] = True
    kinds[varies] = "tank car or other, at random"
    position, height = np.arange(1, len(chance) + 1), chance.max()
    table = pd.DataFrame(
        {"position": position, "start": position - 0.42, "end": position + 0.42, "chance": chance, "kind": kinds}
    )
    table = table.assign(zero=0.0, top=np.where(kinds == "locomotive", -0.04, -0.08) * height, bottom=-0.19 * height)
    others = dict(zip(DEFAULT_TONS, (INK, "#8b96a3", "#d5dae0"), strict=True))
    tanks = [kind for kind in dict.fromkeys(kinds) if kind not in others]
    colours = {k: c for k, c in others.items() if k in kinds} | {k: KINDS[1:6][i % 5] for i, k in enumerate(tanks)}
    base = alt.Chart(table).encode(
        alt.X(
            "start:Q",
            title="Position from the front",
            scale=alt.Scale(domain=[0, len(chance) + 1], nice=False),
            axis=alt.Axis(grid=False),
        ),
        x2="end:Q",
        tooltip=["position", "kind", alt.Tooltip("chance", title="Chance of derailing", format=".1%")],
    )
    axis = alt.Axis(labelExpr="datum.value < 0 ? '' : format(datum.value, '.0%')")
    bars = base.mark_rect(color="#7fa8c4").encode(
        alt.Y("chance:Q", title="Chance of derailing", axis=axis, scale=alt.Scale(nice=False)), y2="zero:Q"
    )
    cars = base.mark_rect(cornerRadius=2).encode(_colour("kind", colours), y="top:Q", y2="bottom:Q")
    return (bars + cars).properties(height=_HEIGHT)


def distribution(chances: FloatArray, title: str, approximation: FloatArray | None = None) -> Chart:
    """The chance of each count, out to where 99.9% of it is passed."""
    shown = min(len(chances), max(int(np.searchsorted(np.cumsum(chances), 0.999)) + 2, 6))
    table = pd.DataFrame({"count": np.arange(shown), "chance": chances[:shown], "zero": 0.0, "method": "Exact"})
    x: dict[str, Any] = {
        "title": title,
        "scale": alt.Scale(domain=[-0.6, shown - 0.4], nice=False),
        "axis": alt.Axis(tickMinStep=1, format="d", grid=False),
    }
    y = alt.Y("chance:Q", title="Share of derailments", axis=alt.Axis(format="%"))
    tips = [alt.Tooltip("count", title=title), alt.Tooltip("chance", title="Chance", format=".3p")]
    bars = alt.Chart(table.eval("start = count - 0.42").eval("end = count + 0.42"), height=230).mark_rect(color=ACCENT)
    bars = bars.encode(alt.X("start:Q", **x), y, x2="end:Q", y2="zero:Q", tooltip=tips)
    if approximation is None:
        return bars
    colour = _colour("method", {"Exact": ACCENT, "Positions independent": KINDS[4]})
    rough = alt.Chart(table.assign(chance=approximation[:shown], method="Positions independent")).mark_line(point=True)
    return bars.encode(colour) + rough.encode(alt.X("count:Q", **x), y, colour, tooltip=tips)


def gallons_curve(result: Derailment) -> Chart:
    """The chance of spilling at least so many gallons."""
    gallons, chances = result.gallons
    table = pd.DataFrame({"gallons": gallons, "chance": np.cumsum(chances[::-1])[::-1]}).iloc[1:]
    table = table[table["chance"] >= table["chance"].iloc[0] * 1e-4]
    return (
        alt.Chart(table.iloc[:: len(table) // 600 + 1], height=230)
        .mark_line(interpolate="step-before", color=ACCENT)
        .encode(
            alt.X("gallons:Q", title="Gallons released, at least", axis=alt.Axis(tickCount=5)),
            alt.Y(
                "chance:Q",
                title="Share of derailments",
                **_log_axis(table["chance"].min(), table["chance"].max(), "format(datum.value, '~p')"),
            ),
            tooltip=[alt.Tooltip("gallons", format=",.0f"), alt.Tooltip("chance", format=".3p")],
        )
    )


def service_risk(result: ServiceComparison) -> Chart:
    """Where each option's risk comes from."""
    rows = [
        (o.name, STAGES[stage], at, value) for o in result.options for at, (stage, value) in enumerate(o.risk.items())
    ]
    table = pd.DataFrame(rows, columns=["option", "stage", "order", "risk"])
    return (
        alt.Chart(table, height=120 + 34 * len(result.options))
        .mark_bar()
        .encode(
            alt.X(
                "risk:Q",
                title=f"{result.measure.capitalize()} for the whole demand",
                axis=alt.Axis(labelExpr=_PLAIN, tickCount=5),
            ),
            alt.Y("option:N", title=None, sort=None, axis=alt.Axis(labelLimit=340)),
            _colour("stage", dict(zip(STAGES.values(), (ACCENT, KINDS[5], KINDS[1]), strict=True))),
            order="order:Q",
            tooltip=["option", "stage", alt.Tooltip("risk", format=".3r")],
        )
    )


def route_colours(result: Alternatives) -> dict[str, str]:
    """A colour for each route that is not a repeat of another."""
    return {route.name: KINDS[at % len(KINDS)] for at, route in enumerate(result.routes) if not result.same_as(route)}


def miles_against_risk(result: Alternatives) -> Chart:
    colours = route_colours(result)
    rows = [(r.name, r.miles, r.persons_affected_per_year) for r in result.routes if r.name in colours]
    shape = alt.Shape("route:N", scale=alt.Scale(domain=list(colours)), legend=_LEGEND)
    return (
        alt.Chart(pd.DataFrame(rows, columns=["route", "miles", "risk"]), height=_HEIGHT + 30)
        .mark_point(size=150, filled=True, opacity=1)
        .encode(
            alt.X(
                "miles:Q",
                title="Miles",
                scale=alt.Scale(zero=False, padding=30),
                axis=alt.Axis(format=",.4~r", tickCount=5),
            ),
            alt.Y(
                "risk:Q",
                title="Persons affected a year",
                scale=alt.Scale(zero=False, padding=25),
                axis=alt.Axis(format=",.3~r"),
            ),
            _colour("route", colours).legend(orient="top", title=None, columns=3),
            shape.legend(orient="top", title=None, columns=3),
            tooltip=["route", alt.Tooltip("miles", format=",.0f"), alt.Tooltip("risk", format=".3r")],
        )
    )


def budget_curve(plan: BudgetPlan) -> Chart:
    base = alt.Chart(plan.curve().set_axis(["budget", "risk"], axis=1), height=_HEIGHT).encode(
        alt.X("budget:Q", title="Budget a year", axis=alt.Axis(format="$,.0f", tickCount=5)),
        alt.Y("risk:Q", title="Persons affected a year"),
        tooltip=[alt.Tooltip("budget", format="$,.0f"), alt.Tooltip("risk", format=".3r")],
    )
    chosen = base.transform_filter(alt.datum.budget == plan.problem.settings.dollars_per_year)
    label = chosen.mark_text(text="This budget", align="left", dx=9, dy=-11, color=ALERT)
    return (
        base.mark_line(point={"color": ACCENT}, color=ACCENT)
        + chosen.mark_circle(size=160, color=ALERT, opacity=1)
        + label
    )


def tornado(table: pd.DataFrame, baseline: float) -> Chart:
    """How far each input alone moves the risk."""
    bars = table.melt("input", var_name="end", value_name="risk").assign(baseline=baseline)
    bars["end"] = bars["end"].map({"low": "First value", "high": "Second value"})
    return (
        alt.Chart(bars, height=120 + 34 * len(table))
        .mark_bar()
        .encode(
            alt.X("risk:Q", title="Persons affected a year", scale=alt.Scale(zero=False)),
            alt.Y("input:N", title=None, sort=list(table["input"]), axis=alt.Axis(labelLimit=340)),
            _colour("end", {"First value": KINDS[5], "Second value": RISK[3]}),
            x2="baseline:Q",
            tooltip=["input", alt.Tooltip("risk", format=".3r")],
        )
    )
