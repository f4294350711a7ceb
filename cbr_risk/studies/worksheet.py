"""The 27 factors of a 49 CFR 172.820 route analysis, filled in as far as the data allows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cbr_risk import wording
from cbr_risk.model.factors import FACTORS
from cbr_risk.studies import history, inputs
from cbr_risk.studies.alternatives import Alternatives
from cbr_risk.studies.route_risk import RouteRisk

DISCLAIMER = "This worksheet supports a route analysis under 49 CFR 172.820. It does not establish or claim compliance."
NOT_ASSESSED = "Not assessed"


def _miles_by(result: RouteRisk, column: str, labels: Mapping[float, str]) -> str:
    """Miles with each known value of an attribute, or "" if it is known nowhere."""
    miles = result.segments.groupby(column)["miles"].sum()
    if miles.empty:
        return ""
    parts = [f"{labels[value]}: {wording.miles(length)} mi" for value, length in miles.items()]
    if (unknown := result.miles - miles.sum()) > 0.05:
        parts.append(f"unknown: {wording.miles(unknown)} mi")
    return "; ".join(parts) + (" (illustrative)" if result.scenario.route.illustrative else "")


def _computed(result: RouteRisk, alternatives: int) -> dict[str, str]:
    scenario, segments = result.scenario, result.segments
    hours = (segments["miles"] / segments["speed_mph"]).sum()
    mean_persons = np.average(segments["persons_exposed"], weights=segments["miles"])
    classes = _miles_by(result, "track_class", {number: f"class {number}" for number in range(1, 6)})
    towns = wording.listing(dict.fromkeys(town for town in result.hotspots["town"].head(3) if town), separator="; ")
    found = {
        "volume": f"{inputs.formation_of(scenario).tank_cars * scenario.train.trains_per_year:,.0f} carloads a year",
        "traffic_density": _miles_by(result, "dense", {0: "under 20 MGT", 1: "20 MGT or more"}),
        "trip_length": f"{wording.miles(result.miles)} miles",
        "track": classes and f"{classes}; maintenance not assessed",
        "signals": _miles_by(result, "signaled", {0: "dark", 1: "signaled"}),
        "population": f"{wording.people(mean_persons)} residents within {wording.distance(scenario.radius_miles)} of "
        f"the average mile, {wording.people(segments['persons_exposed'].max())} at most",
        "high_consequence": f"By population only: {wording.miles(result.hotspot_miles)} hotspot miles"
        + (towns and f", led by {towns}"),
        "speed": f"{wording.number(result.miles / hours)} mph on average, {segments['speed_mph'].max():.0f} at most",
        "transit_time": f"{wording.number(hours)} hours running, without stops",
    }
    if alternatives:
        found["alternatives"] = (
            f"{wording.number(result.persons_affected_per_year)} persons affected a year; practicability not assessed"
        )
    accidents = inputs.accidents_of(scenario)
    if accidents and result.has_map and accidents.reports["serves accident history"].any():
        near, years = history.derailments_near(result, accidents), accidents.reports["year"]
        found["incidents"] = (
            f"{wording.count(len(near), 'derailment')} of any traffic within "
            f"{wording.distance(scenario.community.accident_miles)} "
            f"in the files loaded ({years.min():.0f}–{years.max():.0f})"
        )
    return found


def routes_to_compare(result: RouteRisk, alternatives: Alternatives | None) -> dict[str, RouteRisk]:
    """The current route, and each alternative that runs over other track."""
    others = (
        [r for r in alternatives.routes if r.risk is not alternatives.current and not alternatives.same_as(r)]
        if alternatives
        else []
    )
    return {"Current route": result} | {route.name: route.risk for route in others}


def worksheet(routes: Mapping[str, RouteRisk]) -> pd.DataFrame:
    """A row per factor: `factor`, `status`, what is computed for each named route, and the user's `entry`."""
    entered = next(iter(routes.values())).scenario.report.worksheet
    computed = {name: _computed(result, len(routes) - 1) for name, result in routes.items()}
    rows = {}
    for key, label in FACTORS.items():
        values, entry = {name: found.get(key, "") for name, found in computed.items()}, entered.get(key, "")
        sources = [word for word, has in (("computed", any(values.values())), ("entered", entry)) if has]
        if any(values.values()):
            values = {name: text or NOT_ASSESSED for name, text in values.items()}
        rows[key] = {
            "factor": label,
            "status": " and ".join(sources).capitalize() or NOT_ASSESSED,
            **values,
            "entry": entry,
        }
    return pd.DataFrame.from_dict(rows, orient="index")
