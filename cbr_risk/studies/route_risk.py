"""The risk of one route: the product's main question."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from cbr_risk import wording
from cbr_risk.model import portion, rates
from cbr_risk.model.risk import frequency_at_least, rank_hotspots
from cbr_risk.scenario import Scenario
from cbr_risk.studies import inputs
from cbr_risk.studies.corridor import Corridor, corridor_of
from cbr_risk.studies.derailment import train_warnings
from cbr_risk.studies.scoring import Scores, score

#: The columns of `RouteRisk.segments` that are exported and will keep their meaning. The rest are internal.
SEGMENT_COLUMNS = (
    "from_mile", "to_mile", "miles", "town", "county", "state", "owner", "subdivision", "track_class", "signaled",
    "mgt", "dense", "assumed", "speed_limit_mph", "speed_mph", "derailment_rate", "derailments_per_year",
    "release_probability", "releases_per_year", "persons_exposed", "population_source", "persons_affected_per_year",
    "risk_per_mile", "share", "rank", "hotspot",
)  # fmt: skip
#: The headline figures of a `RouteRisk`.
FIGURES = (
    "miles",
    "derailments_per_year",
    "releases_per_year",
    "years_between_releases",
    "persons_affected_per_year",
    "hotspot_miles",
)
_ASSUMED = pd.Index(
    [
        "",
        "class",
        "signals",
        "class, signals",
        "density",
        "class, density",
        "signals, density",
        "class, signals, density",
    ]
)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as plain values for JSON, with None for what is unknown."""
    plain = pd.DataFrame(table).astype(object)
    return plain.where(plain.notna() & ~plain.isin([np.inf]), None).to_dict("records")


@dataclass(frozen=True, eq=False, repr=False)
class RouteRisk:
    """A scored route. Risk is persons affected a year: release frequency x residents in the evacuation zone."""

    scenario: Scenario
    segments: gpd.GeoDataFrame
    warnings: tuple[str, ...]
    corridor: Corridor = field(repr=False)

    def __repr__(self) -> str:
        return f"<RouteRisk {self.title}: {wording.once_every(self.releases_per_year)}>"

    @property
    def title(self) -> str:
        journey = self.corridor.journey
        return self.scenario.name or (" – ".join(stop.label for stop in journey.stops) if journey else "Segments table")

    @property
    def has_map(self) -> bool:
        return self.corridor.journey is not None

    @property
    def miles(self) -> float:
        return float(self.segments["miles"].sum())

    @property
    def derailments_per_year(self) -> float:
        return float(self.segments["derailments_per_year"].sum())

    @property
    def releases_per_year(self) -> float:
        return float(self.segments["releases_per_year"].sum())

    @property
    def years_between_releases(self) -> float:
        return 1 / self.releases_per_year

    @property
    def persons_affected_per_year(self) -> float:
        return float(self.segments["persons_affected_per_year"].sum())

    @property
    def hotspot_miles(self) -> float:
        return float(self.segments["miles"] @ self.segments["hotspot"])

    @cached_property
    def risk_curve(self) -> pd.DataFrame:
        """The yearly frequency of a release that affects `persons` or more, at every step of the curve."""
        persons, per_year = (self.segments[name].to_numpy() for name in ("persons_exposed", "releases_per_year"))
        steps = np.unique(persons)
        return pd.DataFrame({"persons": steps, "per_year": frequency_at_least(persons, per_year, steps)})

    @cached_property
    def hotspots(self) -> pd.DataFrame:
        """Adjacent hotspot segments merged, most risk first, each named by the town that bears most of it."""
        table = pd.DataFrame(self.segments).reindex(columns=[*SEGMENT_COLUMNS, "lon", "lat"])
        table = table.assign(stretch=(~table["hotspot"]).cumsum())[table["hotspot"]]
        groups, risk = table.groupby("stretch"), "persons_affected_per_year"
        merged = groups.agg({"from_mile": "min", "to_mile": "max"}).join(
            groups[["miles", "releases_per_year", risk, "share"]].sum()
        )
        by_town = table.groupby(["stretch", "town"])[risk].sum().sort_values(kind="stable").reset_index()
        merged.insert(0, "town", by_town.groupby("stretch")["town"].last())
        merged["persons_exposed"] = merged[risk] / merged["releases_per_year"]
        merged[["lon", "lat"]] = table.sort_values("rank").groupby("stretch")[["lon", "lat"]].first()
        merged = merged.sort_values(risk, ascending=False, kind="stable").reset_index(drop=True)
        merged.insert(0, "rank", merged.index + 1)
        return merged

    def segment_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.segments[list(SEGMENT_COLUMNS)])

    def to_dict(self) -> dict[str, Any]:
        """What `cbr-risk analyze --json` prints."""

        return {name: getattr(self, name) for name in FIGURES} | {
            "parameters": inputs.parameters_of(self.scenario).name,
            "warnings": list(self.warnings),
            "hotspots": records(self.hotspots),
            "risk_curve": records(self.risk_curve),
            "segments": records(self.segment_table()),
        }


def _model_warnings(scenario: Scenario, speeds: np.ndarray) -> list[str]:
    model, found = scenario.model, []
    if model.rate_year > rates.LAST_FITTED_YEAR:
        found.append(
            f"Rates for {model.rate_year} carry the 5.6% yearly decline past {rates.LAST_FITTED_YEAR}, where its data "
            "ends. Derailments have since levelled off, so this probably understates risk."
        )
    if model.chain == "cbr-2016":
        (slow, fast), (short, long) = portion.SPEED_RANGE_MPH, portion.LENGTH_RANGE_CARS
        if (
            speeds.min() < slow
            or speeds.max() > fast
            or not short <= portion.railcars(inputs.formation_of(scenario)) <= long
        ):
            found.append(
                f"Liu 2016's Table 1 covers {slow} to {fast} mph and {short} to {long} cars. "
                "This train is outside it on "
                "some or all of the route, where the nearest cell is used."
            )
    if model.chain != "event-chain" and (model.release_correlation or scenario.train.placement != "as-entered"):
        found.append(f"The {model.chain} chain takes no account of placement or of correlation between releases.")
    if model.chain == "per-car":
        found.append("The per-car chain counts each releasing car as a release of its own.")
    return found


def assemble(scenario: Scenario, corridor: Corridor, scores: Scores) -> RouteRisk:
    """A result from a corridor and its scores."""
    track = corridor.segments
    risk, miles = scores.releases_per_year * track["persons_exposed"].to_numpy(), track["miles"].to_numpy()
    rank, hotspot = rank_hotspots(risk, miles, scenario.model.hotspot_share)
    unknown = track[["track_class", "signaled", "dense"]].isna().to_numpy() @ [1, 2, 4]
    segments = track.assign(
        speed_limit_mph=track["speed_mph"],
        **scores._asdict(),
        assumed=_ASSUMED.take(unknown).array,
        persons_affected_per_year=risk,
        risk_per_mile=risk / miles,
        share=risk / (risk.sum() or 1),
        rank=rank,
        hotspot=hotspot,
    )
    warnings = [
        *corridor.warnings,
        *scenario.file_warnings(),
        *_model_warnings(scenario, scores.speed_mph),
        *train_warnings(scenario, float(scores.speed_mph.max())),
    ]
    return RouteRisk(scenario, segments, tuple(warnings), corridor)


def analyze(scenario: Scenario) -> RouteRisk:
    """Find the scenario's route and score every segment of it."""
    corridor = corridor_of(scenario)
    return assemble(scenario, corridor, score(corridor.segments, scenario))


def with_design(scenario: Scenario, design: str) -> Scenario:
    """The scenario with every tank car of this design."""
    tanks = scenario.train.catalogue
    blocks = [block.model_dump() | ({"kind": design} if block.kind in tanks else {}) for block in scenario.train.blocks]
    return scenario.updated({"train.consist": blocks})


def release_intervals(result: RouteRisk) -> pd.DataFrame:
    """Years between releases by tank car design (rows) and trains a year (columns), as in Liu 2016, Table 3."""
    scenario, train = result.scenario, result.scenario.train
    used = {block.kind for block in train.blocks}
    pressure = inputs.has_pressure_cars(scenario)
    designs = [name for name, car in train.catalogue.items() if name in used or car.pressure == pressure]
    traffic = np.unique([100, 300, 500, 1000, train.trains_per_year])
    per_train = [
        score(result.corridor.segments, with_design(scenario, name)).releases_per_year.sum() / train.trains_per_year
        for name in designs
    ]
    return pd.DataFrame(1 / np.outer(per_train, traffic), index=designs, columns=traffic)
