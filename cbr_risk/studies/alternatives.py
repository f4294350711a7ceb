"""Other ways to go: the shortest, the least risky, the least populated, and compromises between them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from cbr_risk import wording
from cbr_risk.arrays import FloatArray
from cbr_risk.errors import InputError
from cbr_risk.geo.exposure import NO_DATA, SOURCES, TOWNS_ONLY, Exposure
from cbr_risk.geo.routing import Router
from cbr_risk.geo.segments import cut
from cbr_risk.geo.snapping import PIN_DECIMALS, position
from cbr_risk.geo.sphere import as_text, to_xyz
from cbr_risk.scenario import Scenario
from cbr_risk.studies.carryover import carried_measures
from cbr_risk.studies.corridor import charted_journey, corridor_of, exposure_for, journey_of
from cbr_risk.studies.pathfinding import Journey, find_journey, open_track, path_warnings, router_for
from cbr_risk.studies.route_risk import RouteRisk, analyze, assemble, records
from cbr_risk.studies.scoring import score
from cbr_risk.studies.uncertainty import share_safer

#: A compromise runs at least this share of its miles more than this far from every other route on offer.
DIFFERENT_SHARE, DIFFERENT_MILES = 0.15, 1.0
_COMPROMISE_WEIGHTS = (0.5, 0.2, 0.75, 0.35, 0.6)
_REUSE_PENALTY = 1.25
_PURE = 1 - 1e-6  # a trace of distance keeps a route from wandering over empty land
_BISECTIONS = 5


@dataclass(frozen=True, eq=False)
class Alternative:
    name: str
    #: Its figures. For a report on it, analyse the scenario that `adopt` gives.
    risk: RouteRisk
    journey: Journey = field(repr=False)
    #: The scenario that this is an alternative to.
    scenario: Scenario = field(repr=False)

    @property
    def miles(self) -> float:
        return self.risk.miles

    @property
    def persons_affected_per_year(self) -> float:
        return self.risk.persons_affected_per_year

    @property
    def person_miles(self) -> float:
        return float(self.risk.segments["persons_exposed"] @ self.risk.segments["miles"])

    @property
    def class_known(self) -> float:
        """The share of its miles whose track class is known. The rest are scored as average track."""
        return float(self.risk.segments["track_class"].notna() @ self.risk.segments["miles"]) / self.miles

    def adopt(self) -> Scenario:
        """The scenario with this as its route, held there by `route.path`."""
        network, route = self.journey.network, self.scenario.route
        if self.journey.spans == journey_of(self.scenario).spans:
            return self.scenario
        pins = []
        if find_journey(network, route.stops, route.avoid, ()).spans != self.journey.spans:
            pins = router_for(network, route.avoid).pins(self.journey.spans) or self.journey.spots[:1]
        path = [as_text(position(network, pin), PIN_DECIMALS) for pin in pins]
        return self.scenario.rerouted(
            {"route.path": path} | carried_measures(self.scenario, journey_of(self.scenario), self.journey)
        )


@dataclass(frozen=True, eq=False)
class Alternatives:
    current: RouteRisk
    routes: tuple[Alternative, ...]
    warnings: tuple[str, ...]

    def named(self, name: str) -> Alternative:
        for route in self.routes:
            if route.name.casefold() == name.casefold().replace("-", " "):
                return route
        raise InputError(f'There is no route "{name}". Use one of: {wording.listing(r.name for r in self.routes)}.')

    def same_as(self, route: Alternative) -> str:
        """The name of an earlier route over the very same track, or ""."""
        first = next(other for other in self.routes if other.journey.spans == route.journey.spans)
        return "" if first is route else first.name

    def safer_than_shortest(self, route: Alternative) -> float | None:
        """The share of draws in which a route has less risk than the shortest; None if it is the shortest."""
        shortest = self.routes[0]
        return None if route.journey.spans == shortest.journey.spans else share_safer(route.risk, shortest.risk)

    def town_changes(self, route: Alternative) -> pd.DataFrame:
        """Persons affected a year in each town whose risk differs from the current route's, largest fall first."""
        sides = {"current": self.current, "alternative": route.risk}
        table = pd.DataFrame(
            {k: v.segments.groupby("town")["persons_affected_per_year"].sum() for k, v in sides.items()}
        )
        table = table.fillna(0.0).eval("change = alternative - current")
        changed = table["change"].abs() > 1e-9 * self.current.persons_affected_per_year
        return table[changed].sort_values("change").reset_index()

    @property
    def finding(self) -> str:
        shortest, safest = self.routes[:2]
        if safest.persons_affected_per_year >= shortest.persons_affected_per_year * (1 - 1e-4):
            return "The shortest route is also the least risky one found."
        cut_by = wording.percent(1 - safest.persons_affected_per_year / shortest.persons_affected_per_year)
        extra = (
            f"{wording.distance(max(safest.miles - shortest.miles, 0))} more "
            f"({wording.change(safest.miles / shortest.miles)})"
        )
        doubt = ""
        if safest.class_known < shortest.class_known - 0.05:
            doubt = (
                f" But its track class is known for only {wording.percent(safest.class_known)} of its miles; "
                "the rest count as average."
            )
        return f"The least-risk route has {cut_by} less risk than the shortest, for {extra}.{doubt}"

    def to_dict(self) -> dict[str, Any]:
        """What `cbr-risk routes --json` prints."""
        routes = [
            {
                "name": route.name,
                "miles": route.miles,
                "persons_affected_per_year": route.persons_affected_per_year,
                "releases_per_year": route.risk.releases_per_year,
                "person_miles": route.person_miles,
                "same_as": self.same_as(route) or None,
                "safer_than_shortest": self.safer_than_shortest(route),
                "town_changes": records(self.town_changes(route)),
            }
            for route in self.routes
        ]
        return {"routes": routes, "finding": self.finding, "warnings": list(self.warnings)}


class _Candidate:
    """A path with what is needed to judge it, short of a full analysis."""

    def __init__(self, journey: Journey) -> None:
        self.journey = journey
        self.pieces, enter, leave = cut(journey.network, journey.spans)
        self.lengths = np.abs(leave - enter)
        self.miles = float(self.lengths.sum())
        self.tree = cKDTree(to_xyz(journey.network.locate((enter + leave) / 2)), balanced_tree=False)

    def total(self, per_mile: FloatArray) -> float:
        return float(self.lengths @ per_mile[self.pieces])

    def differs_from(self, other: "_Candidate") -> bool:
        apart = np.isinf(other.tree.query(self.tree.data, distance_upper_bound=DIFFERENT_MILES)[0])
        return bool(self.lengths @ apart >= DIFFERENT_SHARE * self.miles)


class _Search:
    """Paths that trade miles against some other cost per mile."""

    def __init__(self, shortest: Journey, penalty: FloatArray, max_detour: float | None) -> None:
        self.shortest, self._penalty = _Candidate(shortest), penalty
        self.max_miles = np.inf if max_detour is None else self.shortest.miles * (1 + max_detour) + 1e-9
        self.capped = False

    def blend(self, per_mile: FloatArray, weight: float, extra: FloatArray | float = 1.0) -> _Candidate:
        """The best path when that cost has this weight, and miles have the rest."""
        start = self.shortest.journey
        scale = self.shortest.miles / (self.shortest.total(per_mile) or 1)
        path = Router(start.network, self._penalty * extra * (1 - weight + weight * scale * per_mile)).through(
            start.spots
        )
        if not path.spans:
            return self.shortest
        return _Candidate(replace(start, spans=path.spans, warnings=path_warnings(start.stops, start.spots, path)))

    def least(self, per_mile: FloatArray) -> _Candidate:
        """The path of least cost; under a detour cap, the best that shifting weight to miles finds within it."""
        best = self.blend(per_mile, _PURE)
        if best.miles <= self.max_miles:
            return best
        self.capped, best, low, high = True, self.shortest, 0.0, 1.0
        for _ in range(_BISECTIONS):
            found = self.blend(per_mile, (low + high) / 2)
            if found.miles > self.max_miles:
                high = (low + high) / 2
            else:
                low, best = (low + high) / 2, min(best, found, key=lambda candidate: candidate.total(per_mile))
        return best

    def compromises(self, risk: FloatArray, safest: _Candidate, others: list[_Candidate]) -> list[_Candidate]:
        """Really different paths that are shorter than the safest and safer than the shortest."""
        found: list[_Candidate] = []
        extra = np.ones(len(risk))
        for attempt, weight in enumerate(_COMPROMISE_WEIGHTS):
            if len(found) == 3 or not safest.differs_from(self.shortest):
                break
            offered = [self.shortest, safest, *others, *found]
            if attempt >= 3:  # plain trade-offs are used up: push the search off the track that is on offer
                extra[np.concatenate([candidate.pieces for candidate in offered])] = _REUSE_PENALTY
            new = self.blend(risk, weight, extra)
            between = new.miles < safest.miles and new.total(risk) < self.shortest.total(risk)
            if between and all(new.differs_from(other) for other in offered):
                found.append(new)
        return sorted(found, key=lambda candidate: candidate.miles)


def _risk_per_mile(scenario: Scenario, exposure: Exposure) -> FloatArray:
    """This train's risk per mile on every piece of the network, by the track table where that applies."""
    network = exposure.network
    risk = score(network.arcs.assign(miles=1.0), scenario).releases_per_year[network.piece_arc] * exposure.persons
    for journey in (charted_journey(scenario), journey_of(scenario)) if scenario.route.track else ():
        if journey and journey.network is network:
            track = corridor_of(scenario, journey).segments
            sums = (
                track[["miles"]]
                .assign(risk=score(track, scenario).releases_per_year * track["persons_exposed"])
                .groupby(track["piece"])
                .sum()
            )
            risk[sums.index] = sums["risk"] / sums["miles"]
    return risk


def _caveats(current: RouteRisk, routes: list[Alternative], capped: bool) -> list[str]:
    found = []
    if capped:
        found.append(
            "The detour cap binds. The routes shown are the best found within it, and may not be the very best."
        )
    if current.scenario.route.track:
        found.append(
            "The track table applies only where a route shares the track that it was made for. "
            "Elsewhere attributes are "
            "the network's or national averages, which can make a detour look better or worse than it is."
        )
    if thin := [r.name for r in routes if r.risk.segments["population_source"].isin([TOWNS_ONLY, NO_DATA]).any()]:
        found.append(f"Population data is thin outside the US, which flatters these routes: {wording.listing(thin)}.")
    if not current.scenario.route.railroads:
        found.append("Routes may use any railroad's track, and take no account of rights, grades or capacity.")
    return found


def alternative_routes(scenario: Scenario) -> Alternatives:
    """Routes through the scenario's stops, each scored as `analyze` would score it."""
    current = analyze(scenario)
    here, route = current.corridor.journey, scenario.route
    if here is None:
        raise InputError("Alternative routes need stops on a network, and this scenario has a segments table instead.")
    exposure = exposure_for(scenario).fill()
    risk = _risk_per_mile(scenario, exposure)
    shortest, penalty = find_journey(here.network, route.stops, route.avoid, ()), open_track(here.network, route.avoid)
    # Land without population data would pass for empty and draw every detour. It is open only if the trip needs it.
    thin = np.isin(exposure.source, [SOURCES.index(TOWNS_ONLY), SOURCES.index(NO_DATA)])
    closed = thin.any() and not thin[cut(here.network, shortest.spans)[0]].any()
    search = _Search(shortest, np.where(thin & closed, np.inf, penalty), scenario.get("alternatives.max_detour"))
    safest = search.least(risk)
    proportional = np.allclose(risk * exposure.persons.sum(), exposure.persons * risk.sum(), rtol=1e-6, atol=0)
    emptiest = safest if proportional else search.least(exposure.persons)  # on uniform track the two aims are one
    compromises = search.compromises(risk, safest, [emptiest])

    def evaluated(name: str, journey: Journey) -> Alternative:
        if journey.spans == here.spans:
            return Alternative(name, current, here, scenario)
        corridor = corridor_of(scenario, journey)
        return Alternative(name, assemble(scenario, corridor, score(corridor.segments, scenario)), journey, scenario)

    named = {"Shortest": search.shortest, "Least risk": safest, "Least population": emptiest}
    named |= {f"Compromise {number}": candidate for number, candidate in enumerate(compromises, start=1)}
    routes = [evaluated(name, candidate.journey) for name, candidate in named.items()]
    # Main-track preference, trimmed spurs and a cap can each leave another search's route better at this one's aim.
    routes[1:3] = (
        replace(min(routes, key=lambda one: one.persons_affected_per_year), name="Least risk"),
        replace(min(routes, key=lambda one: one.person_miles), name="Least population"),
    )
    if all(one.journey.spans != here.spans for one in routes):
        routes.append(Alternative("Current", current, here, scenario))
    caveats = _caveats(current, routes, search.capped)
    if closed:
        caveats.append("Detours outside the US were not considered: population data is too thin there to compare.")
    return Alternatives(current, tuple(routes), (*current.warnings, *caveats))
