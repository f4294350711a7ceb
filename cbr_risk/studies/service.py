"""One unit train, or several manifest trains? (Kang 2022)"""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cbr_risk import wording
from cbr_risk.arrays import FloatArray
from cbr_risk.errors import InputError
from cbr_risk.geo.places import find_place
from cbr_risk.geo.snapping import MAX_SNAP_MILES
from cbr_risk.geo.sphere import miles_between
from cbr_risk.model import causes, chain, yards
from cbr_risk.model.cars import DEFAULT_TONS, LOADED, LOCOMOTIVE
from cbr_risk.model.placement import allowed_positions, arrange, moved
from cbr_risk.model.portion import railcars
from cbr_risk.model.train import MAX_VEHICLES, Formation, Vehicle
from cbr_risk.scenario import Scenario
from cbr_risk.sections import Service
from cbr_risk.studies.derailment import LIQUIDS_ONLY, is_flammable_liquid
from cbr_risk.studies.harm import Harm
from cbr_risk.studies.inputs import formation_of, formations_of
from cbr_risk.studies.route_risk import RouteRisk, analyze

STAGES = {"mainline": "main line", "arrival_departure": "arrival and departure", "switching": "yard switching"}
PLACEMENT_NAMES = {
    "as-entered": "as entered",
    "middle": "mid-train block",
    "random": "random",
    "random-block": "random block",
    "safest": "safest positions",
    "safest-block": "safest block",
    "worst": "worst positions",
    "worst-block": "worst block",
}


@dataclass(frozen=True)
class ServiceOption:
    """One way to move the demand. All but `derailments_per_train` are for the whole demand, by stage."""

    name: str
    service: str
    trains: int
    derailments_per_train: dict[str, float]
    releases: dict[str, float]
    persons_affected: dict[str, float]
    gallons: dict[str, float] | None
    casualties: dict[str, float] | None
    #: Expected casualties at each response time of the user's table, in minutes.
    casualties_by_minutes: dict[float, float]

    @property
    def expected_casualties(self) -> float | None:
        return sum(self.casualties.values()) if self.casualties else None

    @property
    def risk(self) -> dict[str, float]:
        """What options are ranked by: casualties, or persons affected where there is no casualty model."""
        return self.casualties or self.persons_affected


@dataclass(frozen=True, eq=False)
class ServiceComparison:
    scenario: Scenario
    options: tuple[ServiceOption, ...]
    #: Kang's main-line derailments per train over the route, by cause group (rows) and service (columns).
    causes: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def measure(self) -> str:
        return "expected casualties" if self.options[0].casualties else "persons affected"

    @property
    def finding(self) -> str:
        """Which option is lowest, and why."""
        ranked = sorted(self.options, key=lambda option: sum(option.risk.values()))
        best = ranked[0]
        rival = next(option for option in ranked if option.service != best.service)
        low, high = sum(best.risk.values()), sum(rival.risk.values())
        if not high:
            return f"No option has any {self.measure} on this route."
        stage = max(STAGES, key=lambda name: rival.risk[name] - best.risk[name])
        trains = wording.count(best.trains, "train")
        if stage == "switching":
            why = "a unit train is never switched in a yard"
        elif best.service == "unit":
            why = f"it takes {trains} rather than {rival.trains:,}"
        else:
            why = "fewer of its tank cars are caught in a derailment"
        return (
            f"{best.name} is lowest: {wording.number(low, 2)} {self.measure}, {wording.percent(1 - low / high)} below "
            f"the {'unit train' if rival.service == 'unit' else 'best manifest option'}. "
            f"The largest saving is in {STAGES[stage]} risk, as {why}."
        )

    def to_dict(self) -> dict[str, Any]:
        """What `cbr-risk service --json` prints."""
        return {
            "options": [
                asdict(option) | {"expected_casualties": option.expected_casualties} for option in self.options
            ],
            "finding": self.finding,
            "assumptions": list(self.assumptions),
            "warnings": list(self.warnings),
        }


def _yard_exposures(route: RouteRisk, service: Service) -> FloatArray:
    """Persons exposed at the origin, each intermediate yard, and the destination."""
    segments = route.segments
    persons = segments["persons_exposed"].to_numpy()
    between = [np.average(persons, weights=segments["miles"])] * service.intermediate_yards
    if service.yard_stops:
        if not route.has_map:
            raise InputError(
                "service.yard_stops needs a route with stops. With a segments table, use intermediate_yards."
            )
        between = []
        for name in service.yard_stops:
            miles = miles_between(segments[["lon", "lat"]].to_numpy(), find_place(name).point)
            if miles.min() > MAX_SNAP_MILES:
                raise InputError(f"service.yard_stops: {name} is not on the route. Add it as a waypoint, or remove it.")
            between.append(persons[np.argmin(miles)])
    return np.array([persons[0], *between, persons[-1]])


def _trains(scenario: Scenario, service: Service) -> tuple[tuple[Formation, ...], Formation]:
    """The unit train, and a manifest train with its tank cars mid-train. Both have the scenario's mix of designs."""
    entered = formation_of(scenario)
    engines = tuple(vehicle for vehicle in entered.vehicles if vehicle.kind == LOCOMOTIVE)
    fleet = sorted(vehicle for vehicle in entered.vehicles if vehicle.cpr_at_26_mph)

    def tank_cars(count: int) -> tuple[Vehicle, ...]:
        return tuple(fleet[int((index + 0.5) * len(fleet) / count)] for index in range(count))

    if len(engines) + max(service.manifest_cars, 0 if entered.unit else 102) > MAX_VEHICLES:
        raise InputError(f"service.manifest_cars and the locomotives come to over {MAX_VEHICLES} vehicles. Lower one.")
    typical = engines + (Vehicle(LOADED, DEFAULT_TONS[LOADED]),) * 2 + tank_cars(100)
    unit = formations_of(scenario) if entered.unit else (replace(entered, vehicles=typical, unit=True),)
    others = (Vehicle(LOADED, service.other_car_tons),) * (service.manifest_cars - service.manifest_tank_cars)
    manifest = replace(entered, vehicles=engines + others + tank_cars(service.manifest_tank_cars), unit=False)
    allowed = allowed_positions(manifest)
    start = int(
        np.clip(np.searchsorted(allowed, len(engines) + len(others) // 2), 0, len(allowed) - manifest.tank_cars)
    )
    return unit, moved(manifest, allowed[start : start + manifest.tank_cars])


def _by_cause(train: Formation, service: Service) -> pd.Series:
    return pd.Series(causes.mainline_by_cause(train.unit, train.gross_tons, railcars(train), service.cause_metrics))


def _option(
    name: str,
    trains: tuple[Formation, ...],
    switching: yards.Switching | None,
    route: RouteRisk,
    service: Service,
    harm: Harm,
    at_yards: FloatArray,
) -> ServiceOption:
    train, segments = trains[0], route.segments
    cars, count = railcars(train), math.ceil(service.tank_cars / train.tank_cars)
    if service.rates == "cause-based":
        on_line = segments["miles"] * _by_cause(train, service).sum()
    else:
        on_line = segments["miles"] * segments["derailment_rate"] / 1e9 * train.gross_tons

    # Each event is a stage, derailments per train at some places, the persons exposed there, and what follows.
    events = [
        (
            "mainline",
            on_line[rows.index].to_numpy(),
            rows["persons_exposed"].to_numpy(),
            chain.mainline_outcome(trains, speed),
        )
        for speed, rows in segments[["speed_mph", "persons_exposed"]].groupby("speed_mph")
    ]
    visits = at_yards[[0, -1]] if train.unit else np.repeat(at_yards, 2)[1:-1]
    each = yards.arrival_derailments(
        train.unit, cars, service.yard_type, causes.train_based_share(train.unit, service.cause_metrics)
    )
    events.append(
        ("arrival_departure", np.full(len(visits), each), visits, chain.average([*map(yards.arrival_outcome, trains)]))
    )
    derailments = {stage: float(sum(e[1].sum() for e in events if e[0] == stage)) for stage in STAGES}
    if switching:
        cut, switched_at = yards.switching_cut(train, switching), at_yards[:-1]
        derailments["switching"] = yards.switching_derailments(cars, service.yard_type) * len(switched_at)
        # Only derailments in the cut that holds the tank cars can involve them.
        in_cut = np.full(len(switched_at), yards.switching_derailments(len(cut), service.yard_type))
        events.append(("switching", in_cut, switched_at, yards.switching_outcome(cut)))

    def total(per_derailment: Callable[[chain.Outcome, FloatArray], FloatArray | float]) -> dict[str, float]:
        totals = dict.fromkeys(STAGES, 0.0)
        for stage, frequency, persons, outcome in events:
            totals[stage] += count * float(np.sum(frequency * per_derailment(outcome, persons)))
        return totals

    liquid = is_flammable_liquid(route.scenario)
    return ServiceOption(
        name=name,
        service="unit" if train.unit else "manifest",
        trains=count,
        derailments_per_train=derailments,
        releases=total(lambda outcome, _: outcome.release_chance),
        persons_affected=total(lambda outcome, persons: outcome.release_chance * persons),
        gallons=total(lambda outcome, _: outcome.mean_gallons) if liquid else None,
        casualties=total(harm.per_derailment) if liquid else None,
        casualties_by_minutes={
            at: sum(total(partial(harm.per_derailment, minutes=at)).values()) for at in harm.times if liquid
        },
    )


def compare_service(scenario: Scenario) -> ServiceComparison:
    """Move `service.tank_cars` over the route by unit train, and by each manifest option."""
    service, route = scenario.service or Service(), analyze(scenario)
    (unit, manifest), harm = _trains(scenario, service), Harm(scenario, service)
    at_yards = _yard_exposures(route, service)
    options = [_option("Unit train", unit, None, route, service, harm, at_yards)]
    for placement in dict.fromkeys(service.placements):
        trains = (manifest,) if placement == "middle" else arrange(manifest, placement, scenario.train.speed_mph)
        for switching in dict.fromkeys(service.switching):
            name = f"Manifest, {PLACEMENT_NAMES[placement]}, switched {switching.replace('-', ' ')}"
            options.append(_option(name, trains, switching, route, service, harm, at_yards))

    assumptions = [
        harm.assumption if is_flammable_liquid(scenario) else LIQUIDS_ONLY,
        "Whether each cause group scales with trains, tons or cars is a model-labelled assumption; Kang does not say.",
        f"The unit train has {unit[0].tank_cars} tank cars. A manifest train's other cars weigh "
        f"{service.other_car_tons:g} tons each. All options use the event chain.",
    ]
    if service.intermediate_yards and not service.yard_stops:
        assumptions.append(
            "Intermediate yards are assumed to have the route's average population; real yards often have more."
        )
    if any(service.tank_cars % train.tank_cars for train in (unit[0], manifest)):
        assumptions.append(
            "The demand does not fill a whole number of trains. The last is counted as full, as in Kang."
        )
    by_cause = (
        pd.DataFrame({"unit": _by_cause(unit[0], service), "manifest": _by_cause(manifest, service)}) * route.miles
    )
    return ServiceComparison(scenario, tuple(options), by_cause, tuple(assumptions), route.warnings)
