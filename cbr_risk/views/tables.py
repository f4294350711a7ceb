"""Results as tables for people: plain headings with units, and two or three significant digits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cbr_risk import wording
from cbr_risk.model import rates
from cbr_risk.studies import route_risk
from cbr_risk.studies.alternatives import Alternative, Alternatives
from cbr_risk.studies.budget import BudgetPlan
from cbr_risk.studies.calibration import Calibration
from cbr_risk.studies.compare import Comparison
from cbr_risk.studies.mitigation import MitigationResult
from cbr_risk.studies.route_risk import FIGURES, RouteRisk
from cbr_risk.studies.service import PLACEMENT_NAMES, ServiceComparison

Format = Callable[[Any], str]
_tenths: Format = "{:,.1f}".format
_whole: Format = "{:,.0f}".format

#: The heading and format of every column that a study gives. A format of `str` marks text.
COLUMNS: dict[str, tuple[str, Format]] = {
    "rank": ("Rank", _whole),
    "row": ("Row", _whole),
    "from_mile": ("From mile", _tenths),
    "to_mile": ("To mile", _tenths),
    "mile": ("Route mile", _tenths),
    "miles": ("Miles", wording.miles),
    "miles_away": ("Miles away", "{:.2f}".format),
    "persons_exposed": ("People nearby", wording.people),
    "years_between_releases": ("Years between releases", wording.number),
    "persons_affected_per_year": ("Persons affected a year", wording.number),
    "share": ("Share of risk", wording.percent),
    "yearly_chance": ("Chance each year", wording.odds),
    "chance_in_30_years": ("Chance in 30 years", wording.odds),
    "at_least_1": ("1+ cars release", wording.percent),
    "at_least_2": ("2+ cars", wording.percent),
    "at_least_5": ("5+ cars", wording.odds),
    "at_least_10": ("10+ cars", wording.odds),
    "mean_releasing": ("Mean cars releasing", wording.number),
    "mean_gallons": ("Mean gallons", wording.number),
    "spill_1_in_100": ("1-in-100 release, gallons", wording.number),
    "correlation": ("Correlation", "{:g}".format),
    "placement": ("Placement", lambda name: PLACEMENT_NAMES[name].capitalize()),
    "speed_mph": ("Speed, mph", _whole),
    "cars_derailed": ("Cars derailed", _whole),
    "hazmat_released": ("Cars releasing", _whole),
    "cause": ("FRA cause code", str),
    "cost": ("Cost a year", wording.dollars),
    "saving": ("Fewer persons affected a year", wording.number),
    "trains": ("Trains", _whole),
    "trains_per_year": ("Trains a year", wording.number),
    "derailments": ("Derailments", wording.number),
    "releases": ("Releases", wording.number),
    "gallons": ("Gallons released", wording.number),
    "persons_affected": ("Persons affected", wording.number),
    "casualties": ("Expected casualties", wording.number),
    "miles_change": ("Extra miles", wording.change),
    "risk_change": ("Risk vs shortest", wording.change),
    "class_known": ("Class known", wording.percent),
    "safer": ("Safer than shortest in", lambda share: f"{wording.percent(share)} of draws"),
    "current": ("Now", wording.number),
    "alternative": ("On this route", wording.number),
    "change": ("Change", lambda value: f"{'+' if value > 0 else '−'}{wording.number(abs(value))}"),
    "reduction": ("Cut in risk", lambda share: wording.percent(share, 3)),
    "published": ("Published", lambda value: wording.number(value, 4)),
    "fitted": ("Fitted", lambda value: wording.number(value, 4)),
    "standard_error": ("Standard error", lambda value: wording.number(value, 2)),
    "low": ("Risk at first value", wording.number),
    "high": ("Risk at second value", wording.number),
    "records": ("Records", _whole),
}


@dataclass(frozen=True)
class Shown:
    """A table that keeps its numbers, so that it sorts properly, and knows how to write them."""

    frame: pd.DataFrame
    formats: dict[str, Format]

    def text(self) -> pd.DataFrame:
        def written(label: str) -> list[str]:
            return ["" if pd.isna(value) else self.formats[label](value) for value in self.frame[label]]

        return pd.DataFrame({label: written(label) for label in self.frame}, dtype=object)

    @property
    def numeric(self) -> list[bool]:
        return [pd.api.types.is_numeric_dtype(kind) for kind in self.frame.dtypes]


def shown(table: pd.DataFrame, *keys: str) -> Shown:
    """These columns of a study's table, or all but its coordinates. One that is empty throughout is left out."""
    wanted = keys or [key for key in table if key not in ("lon", "lat")]
    kept = [key for key in wanted if table.empty or (table[key].notna() & (table[key] != "")).any()]
    specs = {key: COLUMNS.get(key, (key[:1].upper() + key[1:].replace("_", " "), str)) for key in kept}
    frame = pd.DataFrame(table[kept]).rename(columns={key: label for key, (label, _) in specs.items()})
    return Shown(frame.reset_index(drop=True), dict(specs.values()))


def hotspots(result: RouteRisk, limit: int | None = None) -> Shown:
    table = result.hotspots.iloc[:limit].eval("years_between_releases = 1 / releases_per_year")
    keys = (
        "rank",
        "town",
        "from_mile",
        "to_mile",
        "persons_exposed",
        "years_between_releases",
        "persons_affected_per_year",
        "share",
    )
    return shown(table, *keys)


def areas(table: pd.DataFrame) -> Shown:
    return shown(table, table.columns[0], "miles", "years_between_releases", "persons_affected_per_year", "share")


def release_intervals(result: RouteRisk) -> Shown:
    table = route_risk.release_intervals(result).rename(columns=lambda trains: f"{trains:,.10g} trains")
    return Shown(table.reset_index(names="Tank car"), {"Tank car": str} | dict.fromkeys(table, wording.number))


def service_options(result: ServiceComparison) -> Shown:
    rows = [
        {
            "option": option.name,
            "trains": option.trains,
            "derailments": option.trains * sum(option.derailments_per_train.values()),
            "releases": sum(option.releases.values()),
            "gallons": sum(option.gallons.values()) if option.gallons else None,
            "persons_affected": sum(option.persons_affected.values()),
            "casualties": option.expected_casualties,
        }
        for option in result.options
    ]
    return shown(pd.DataFrame(rows))


def casualties_by_time(result: ServiceComparison) -> Shown:
    """Empty unless the user's casualty table has several response times."""
    rows = {
        o.name: {f"{at:g} minutes": n for at, n in o.casualties_by_minutes.items()}
        for o in result.options
        if o.casualties_by_minutes
    }
    table = pd.DataFrame.from_dict(rows, orient="index")
    return Shown(table.reset_index(names="Option"), {"Option": str} | dict.fromkeys(table, wording.number))


def derailment_rates() -> Shown:
    """Liu 2017's rates for 2005-2009, with their intervals and errors."""
    (low, high), (cars, error) = rates.train_rate_intervals(), rates.estimated_car_rates()
    track = {
        "Class": rates.CELL_CLASS,
        "Signals": np.where(rates.CELL_SIGNALED, "signaled", "dark"),
        "MGT": np.where(rates.CELL_DENSE, "20 or more", "under 20"),
    }
    figures = {
        "Trains per billion ton-miles": rates.train_rates(),
        "95% low": low,
        "95% high": high,
        "Cars per billion car-miles": cars,
        "Standard error": error,
    }
    formats: dict[str, Format] = {"Class": _whole, "Signals": str, "MGT": str}
    return Shown(pd.DataFrame(track | figures), formats | dict.fromkeys(figures, wording.number))


def leading_causes(result: ServiceComparison) -> Shown:
    shares = result.causes / result.causes.sum()
    table = shares.loc[shares.max(axis=1).nlargest(8).index].rename(
        columns={"unit": "Unit train", "manifest": "Manifest train"}
    )
    return Shown(table.reset_index(names="Cause"), {"Cause": str} | dict.fromkeys(table, wording.percent))


def routes(result: Alternatives) -> Shown:
    shortest = result.routes[0]

    def row(route: Alternative) -> dict[str, Any]:
        same = result.same_as(route)
        return {
            "route": route.name + (f" (same as {same.lower()})" if same else ""),
            "miles": route.miles,
            "miles_change": route.miles / shortest.miles,
            "persons_affected_per_year": route.persons_affected_per_year,
            "risk_change": route.persons_affected_per_year / (shortest.persons_affected_per_year or float("nan")),
            "years_between_releases": route.risk.years_between_releases,
            "class_known": route.class_known if any(one.class_known for one in result.routes) else None,
            "safer": result.safer_than_shortest(route),
        }

    return shown(pd.DataFrame(map(row, result.routes)))


def side_by_side(result: Comparison, first: str, second: str) -> Shown:
    table = pd.DataFrame(
        {
            label: [getattr(side, name) for name in FIGURES]
            for label, side in ((first, result.first), (second, result.second))
        }
    )
    table.insert(0, "Figure", [name.replace("_per_", "_a_").replace("_", " ").capitalize() for name in FIGURES])
    formats: dict[str, Format] = {
        "Figure": str,
        first: wording.number,
        second: wording.number,
        "Change": wording.change,
    }
    return Shown(table.assign(Change=table[second] / table[first]), formats)


def measure_effects(result: MitigationResult) -> Shown:
    effects = {f"{name} alone": cut for name, cut in result.effects.items()} | {"All together": result.reduction}
    table = pd.DataFrame({"measure": list(effects), "reduction": list(effects.values())})
    return shown(table.assign(persons_affected_per_year=result.baseline * (1 - table["reduction"])))


def budget_plan(plan: BudgetPlan) -> Shown:
    table = plan.stretches
    if plan.fleet_share:
        fleet = {
            "measures": f"{wording.percent(plan.fleet_share)} of the fleet to {plan.problem.settings.upgrade_to}",
            "cost": plan.cost - table["cost"].sum(),
            "saving": plan.baseline - plan.mitigated - table["saving"].sum(),
        }
        table = pd.DataFrame([fleet | {"town": "Whole route"}, *table.to_dict("records")], columns=table.columns)
    return shown(table)


def estimates(result: Calibration) -> Shown:
    return shown(result.estimates)


def flows(table: pd.DataFrame) -> Shown:
    keys = (
        "row",
        "name",
        "origin",
        "destination",
        "trains_per_year",
        "miles",
        "years_between_releases",
        "persons_affected_per_year",
        "error",
    )
    return shown(table, *keys)
