"""The sections of a scenario, with their defaults and limits."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from rapidfuzz import process

from cbr_risk.model.cars import COMMODITIES, DEFAULT_TONS, DESIGNS, TankCar
from cbr_risk.model.causes import CAUSE_GROUPS, Metric
from cbr_risk.model.factors import FACTORS
from cbr_risk.model.placement import Placement
from cbr_risk.model.severity import Cause
from cbr_risk.model.train import MAX_VEHICLES
from cbr_risk.model.yards import Switching, YardType

MAX_STOPS = 100
MAX_TABLE_ROWS = 50_000


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("the lower number comes first")
    return pair


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Share = Annotated[Number, Field(ge=0, le=1)]
Reduction = Annotated[Number, Field(ge=0, lt=1)]
Mile = Annotated[Number, Field(ge=0, le=100_000)]
Cost = Annotated[Number, Field(ge=0, le=1e12)]
Tons = Annotated[Number, Field(gt=0, le=500)]
Gallons = Annotated[Number, Field(gt=0, le=100_000)]
Factor = Annotated[Number, Field(ge=0.1, le=10)]
Text = Annotated[str, Field(min_length=1, max_length=500)]


def nearest_names(name: str, known: Iterable[str]) -> str:
    """What to write in place of an unknown name."""
    names = list(known)
    if len(names) > 16:
        names = [match for match, _, _ in process.extract(name, names, processor=str.casefold, limit=4)]
    return "Use one of: " + ", ".join(names)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, str_strip_whitespace=True)


class TrackAttributes(Section):
    """None is unknown. `dense` stands in where traffic is known only to be 20 MGT or more, or less."""

    track_class: Annotated[Whole, Field(ge=1, le=9)] | None = None
    signaled: bool | None = None
    mgt: Annotated[Number, Field(ge=0, le=1000)] | None = None
    dense: bool | None = None
    speed_mph: Annotated[Number, Field(gt=0, le=220)] | None = None
    speed_reduction: Reduction | None = None


class TrackRow(TrackAttributes):
    from_mile: Mile
    to_mile: Mile

    @model_validator(mode="after")
    def _forward(self) -> Self:
        if self.to_mile <= self.from_mile:
            raise ValueError(
                f"the range {self.from_mile:g} to {self.to_mile:g} is reversed or empty; "
                "miles must count up from the origin"
            )
        return self


class SegmentRow(TrackAttributes):
    miles: Annotated[Number, Field(gt=0, le=10_000)]
    persons_exposed: Annotated[Number, Field(ge=0, le=1e8)]


def overlaps(rows: Iterable[tuple[int, TrackRow]]) -> list[str]:
    """A message for each numbered row that starts before the one ahead of it ends."""
    ordered = sorted(rows, key=lambda item: item[1].from_mile)
    return [
        f"row {b}: miles {second.from_mile:g} to {second.to_mile:g} overlap row {a}, which runs to mile "
        f"{first.to_mile:g}; give each mile once"
        for (a, first), (b, second) in pairwise(ordered)
        if second.from_mile < first.to_mile - 1e-9
    ]


class Avoid(Section):
    """Track within `radius_miles` of `place`, or, with `to`, the stretch of track from `place` to there."""

    place: Text
    radius_miles: Annotated[Number, Field(gt=0, le=500)] = 5.0
    to: Text | None = None


class Course(Section):
    """What decides which way a route runs over a network."""

    stops: Annotated[tuple[Text, ...], Field(max_length=MAX_STOPS)] = ()
    railroads: tuple[Text, ...] = ()
    avoid: Annotated[tuple[Avoid, ...], Field(max_length=50)] = ()
    #: Points on the track that hold the route to an adopted alternative.
    path: Annotated[tuple[Text, ...], Field(max_length=2000)] = ()


class Route(Course):
    network: Text | None = None
    population: Text | None = None
    population_column: Text | None = None
    track: Text | tuple[TrackRow, ...] | None = None
    #: The route that the track table's miles count along, if not this one. The table holds where the two share track.
    track_along: Course | None = None
    segments: Text | tuple[SegmentRow, ...] | None = None
    #: The track or segments table is made up, and is marked so wherever it shows.
    illustrative: bool = False

    @property
    def course(self) -> Course:
        return Course(stops=self.stops, railroads=self.railroads, avoid=self.avoid, path=self.path)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.stops) == 1:
            raise ValueError("stops needs an origin and a destination")
        if self.segments is not None and (self.stops or self.track):
            raise ValueError("segments takes the place of stops and track; keep one or the other")
        if self.segments == ():
            raise ValueError("segments has no rows")
        if any(isinstance(rows, tuple) and len(rows) > MAX_TABLE_ROWS for rows in (self.track, self.segments)):
            raise ValueError(f"a table may have {MAX_TABLE_ROWS:,} rows at most")
        if isinstance(self.track, tuple) and (found := overlaps(enumerate(self.track, start=1))):
            raise ValueError(f"track {found[0]}")
        return self


NetworkField = Literal[
    "from_node", "to_node", "status", "owner", "rights", "subdivision", "track_class", "signaled", "mgt",
    "speed_mph", "miles"
]  # fmt: skip


class NetworkOptions(Section):
    """How to read `route.network`. A column of "" means that the file has none for that field."""

    layer: Text | None = None
    crs: Annotated[str, Field(pattern=r"^(?i)(EPSG|ESRI):\d+$")] | None = None
    snap_meters: Annotated[Number, Field(ge=0, le=1000)] = 30.0
    join_crossings: bool = False
    columns: dict[NetworkField, str] = {}


class Block(Section):
    kind: Text
    count: Annotated[Whole, Field(gt=0)] = 1
    gross_tons: Tons | None = None


class Design(Section):
    name: Text
    cpr_at_26_mph: Annotated[Number, Field(gt=0, le=1)]
    capacity_gallons: Gallons | None = None


class Train(Section):
    service: Literal["unit", "manifest"] = "unit"
    speed_mph: Annotated[Number, Field(gt=0, le=80)] = 30.0
    trains_per_year: Annotated[Number, Field(gt=0, le=100_000)] = 500.0
    commodity: Literal["crude-oil", "ethanol", "lpg", "custom"] = "crude-oil"
    capacity_gallons: Gallons | None = None
    consist: tuple[Block, ...] | None = None
    placement: Placement = "as-entered"
    designs: Annotated[tuple[Design, ...], Field(max_length=20)] = ()

    @property
    def catalogue(self) -> dict[str, TankCar]:
        """The published designs and the user's own."""
        own = {
            d.name: TankCar(d.name, d.cpr_at_26_mph, "user-defined", False, d.capacity_gallons) for d in self.designs
        }
        return {**DESIGNS, **own}

    def kind_named(self, name: str, tank_car: bool = False) -> str:
        """The kind of vehicle meant by `name`, whatever its case, spaces and hyphens."""
        kinds = [*self.catalogue] if tank_car else [*DEFAULT_TONS, *self.catalogue]
        for spelling in (_squashed(name), re.sub(r"^(?:dot)?(11[17])j?$", r"dot\1", _squashed(name))):
            for kind in kinds:
                if _squashed(kind) == spelling:
                    return kind
        raise ValueError(f'"{name}" is not a known kind. {nearest_names(name, kinds)}, or define it in train.designs')

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The consist as entered, or a typical one for the service and commodity."""
        if self.consist is not None:
            return tuple(block.model_copy(update={"kind": self.kind_named(block.kind)}) for block in self.consist)
        car = COMMODITIES[self.commodity].car
        unit, manifest = (("loaded", 2), (car, 100)), (("loaded", 40), (car, 20), ("empty", 40))
        cars = (("locomotive", 3), *(unit if self.service == "unit" else manifest))
        return tuple(Block(kind=kind, count=count) for kind, count in cars)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        names = [_squashed(name) for name in (*DEFAULT_TONS, *DESIGNS, *(design.name for design in self.designs))]
        if len(set(names)) < len(names):
            raise ValueError("each of designs needs a name of its own, unlike any built-in kind")
        vehicles = sum(block.count for block in self.consist or ())
        if vehicles > MAX_VEHICLES:
            raise ValueError(f"the consist has {vehicles:,} vehicles and the limit is {MAX_VEHICLES}; shorten it")
        if all(block.kind in DEFAULT_TONS for block in self.blocks):
            raise ValueError("the consist has no tank cars, so nothing can be released; add some, such as DOT-117")
        return self


def _squashed(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold())


class Model(Section):
    chain: Literal["event-chain", "cbr-2016", "per-car"] = "event-chain"
    rate_year: Annotated[Whole, Field(ge=2000, le=2100)] = 2014
    cause: Cause = "all"
    radius_miles: Annotated[Number, Field(ge=0.1, le=5)] | None = None
    hotspot_share: Annotated[Number, Field(gt=0, le=1)] = 0.8
    release_correlation: Annotated[Number, Field(ge=0, le=0.99)] = 0.0
    parameters: Text | None = None


class Mitigation(Section):
    broken_rail_prevention: Share = 0.0
    upgrade_to: Text | None = None
    upgrade_share: Share = 1.0
    speed_reduction: Reduction = 0.0
    track_class: Annotated[Whole, Field(ge=2, le=5)] | None = None
    add_signals: bool = False
    scope: Literal["route", "hotspots", "miles"] = "route"
    miles: tuple[Annotated[tuple[Mile, Mile], AfterValidator(_ordered)], ...] = ()

    @model_validator(mode="after")
    def _scoped(self) -> Self:
        if bool(self.miles) != (self.scope == "miles"):
            raise ValueError('scope = "miles" and a list such as miles = [[0, 25], [140, 160]] go together')
        return self


class Budget(Section):
    """The default costs are illustrative."""

    dollars_per_year: Cost = 500_000.0
    min_stretch_miles: Annotated[Number, Field(ge=0.5, le=1000)] = 5.0
    broken_rail_prevention: Share = 0.5
    speed_reduction: Reduction = 0.25
    track_class: Annotated[Whole, Field(ge=2, le=5)] = 4
    upgrade_to: Text = "DOT-117"
    rail_cost_per_mile: Cost = 3_000.0
    delay_cost_per_train_hour: Cost = 600.0
    class_cost_per_mile: Cost = 20_000.0
    signal_cost_per_mile: Cost = 12_000.0
    upgrade_cost_per_carload: Cost = 100.0


ManifestPlacement = Literal["middle", "random", "random-block", "safest", "safest-block", "worst", "worst-block"]


class Service(Section):
    tank_cars: Annotated[Whole, Field(gt=0, le=10_000_000)] = 500
    manifest_cars: Annotated[Whole, Field(gt=0, le=MAX_VEHICLES)] = 100
    manifest_tank_cars: Annotated[Whole, Field(gt=0)] = 20
    #: Kang 2022, Table 2(b): 11.39 per billion car-miles is 0.14 per billion ton-miles.
    other_car_tons: Tons = 81.0
    intermediate_yards: Annotated[Whole, Field(ge=0, le=20)] = 1
    yard_stops: Annotated[tuple[Text, ...], Field(max_length=20)] = ()
    yard_type: YardType = "unspecified"
    placements: Annotated[tuple[ManifestPlacement, ...], Field(min_length=1)] = ("middle", "safest-block")
    switching: Annotated[tuple[Switching, ...], Field(min_length=1)] = ("alone", "en-masse")
    rates: Literal["three-factor", "cause-based"] = "three-factor"
    cause_metrics: dict[str, Metric] = {}
    casualty_table: Text | None = None
    response_minutes: Annotated[Number, Field(ge=0, le=1440)] = 120.0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.manifest_tank_cars > self.manifest_cars:
            raise ValueError(
                f"manifest_tank_cars ({self.manifest_tank_cars}) is more than manifest_cars ({self.manifest_cars}), "
                "which counts the tank cars too; lower one or raise the other"
            )
        _known_keys("cause_metrics", self.cause_metrics, [group.name for group in CAUSE_GROUPS])
        return self


def _known_keys(field: str, given: Iterable[str], known: list[str]) -> None:
    for name in given:
        if name not in known:
            raise ValueError(f'{field} has the unknown key "{name}". {nearest_names(name, known)}')


class Alternatives(Section):
    #: Extra miles allowed, as a share of the shortest route.
    max_detour: Annotated[Number, Field(ge=0, le=10)] | None = None


class Uncertainty(Section):
    """The ranges multiply release probability and population. They are assumed, not measured."""

    release_range: Annotated[tuple[Factor, Factor], AfterValidator(_ordered)] = (0.67, 1.5)
    population_range: Annotated[tuple[Factor, Factor], AfterValidator(_ordered)] = (0.75, 1.33)
    draws: Annotated[Whole, Field(ge=100, le=20_000)] = 2000
    seed: Annotated[Whole, Field(ge=0)] = 0


class Community(Section):
    receptors: tuple[Text, ...] = ()
    accidents: tuple[Text, ...] = ()
    accident_miles: Annotated[Number, Field(gt=0, le=25)] = 1.0


class Report(Section):
    notice: Annotated[str, Field(max_length=200)] = ""
    worksheet: dict[str, Annotated[str, Field(max_length=2000)]] = {}

    @model_validator(mode="after")
    def _known_factors(self) -> Self:
        _known_keys("worksheet", self.worksheet, list(FACTORS))
        return self
