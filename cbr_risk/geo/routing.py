"""Least-cost paths between spots on a network, by networkx's Dijkstra."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from cbr_risk.arrays import FloatArray
from cbr_risk.errors import NoPathError
from cbr_risk.geo.network import PIN_SHARE, Network
from cbr_risk.geo.snapping import Spot

#: An out-and-back run to a waypoint is needless if it is no longer than this, nor than half of either leg.
MAX_NEEDLESS_SPUR_MILES = 10.0
_SHORTEST_PINNED_MILES = 1e-4
_TINY_MILES = 1e-6


class Span(NamedTuple):
    """Travel along one arc, between two of its miles."""

    arc: int
    start: float
    end: float


class Path(NamedTuple):
    spans: list[Span]
    #: Miles run out and back at each stop: (left out as needless, kept).
    spurs: list[tuple[float, float]]


def length(spans: Sequence[Span]) -> float:
    return sum(abs(span.end - span.start) for span in spans)


class Router:
    """Paths for one cost per mile on each piece. An infinite cost closes the piece."""

    def __init__(self, network: Network, cost_per_mile: FloatArray) -> None:
        self.network, self._per_mile = network, cost_per_mile
        costs = np.add.reduceat(cost_per_mile * network.piece_miles, network.piece_starts[:-1])
        self._costs: list[float | None] = [*costs.tolist(), 0.0]
        for arc in np.flatnonzero(np.isinf(costs)):
            self._costs[arc] = None  # networkx skips an edge without a weight

    def _cost(self, arc: int, start: float, end: float) -> float:
        first, last = self.network.piece_starts[arc : arc + 2]
        edges = np.linspace(0, self.network.miles[arc], last - first + 1)
        miles = np.diff(np.clip(edges, min(start, end), max(start, end)))
        return float(miles[miles > 0] @ self._per_mile[first:last][miles > 0])

    def _enter(self, spot: Spot, costs: list[float | None]) -> tuple[int, float]:
        """The node from which a search stands in for a search from `spot`, and the cost of getting there.

        That is the cheaper end of the spot's arc, once the arc costs only the difference between its two ends. The
        graph itself stays untouched.
        """
        to_ends = [self._cost(spot.arc, spot.mile, end) for end in (0.0, self.network.miles[spot.arc])]
        costs[spot.arc] = abs(to_ends[0] - to_ends[1]) if np.isfinite(to_ends).all() else None
        return int(self.network.graph_ends[spot.arc, np.argmin(to_ends)]), min(to_ends)

    def leg(self, origin: Spot, destination: Spot) -> list[Span]:
        """The cheapest way from one spot to another."""
        network, costs = self.network, self._costs.copy()
        (source, to_source), (target, to_target) = self._enter(origin, costs), self._enter(destination, costs)
        direct = np.inf
        if origin.arc == destination.arc:
            direct, costs[origin.arc] = self._cost(origin.arc, origin.mile, destination.mile), None
            ends = network.graph_ends[origin.arc].tolist()
            side = int(origin.mile > destination.mile)  # the only other way leaves by the end behind the origin
            source, to_source = ends[side], self._cost(origin.arc, origin.mile, side * network.miles[origin.arc])
            target = ends[1 - side]
            to_target = self._cost(origin.arc, destination.mile, (1 - side) * network.miles[origin.arc])
        try:
            between, nodes = nx.bidirectional_dijkstra(network.graph, source, target, lambda _, __, e: costs[e["arc"]])
        except nx.NetworkXNoPath:
            between, nodes = np.inf, []
        if np.isinf(min(direct, to_source + between + to_target)):
            raise NoPathError("No path is left open between the stops.")
        if direct <= to_source + between + to_target:
            return _travelled([Span(origin.arc, origin.mile, destination.mile)])

        adjacent = network.graph.adj
        steps = [(adjacent[a][b]["arc"], a, b) for a, b in pairwise(nodes)]
        if steps and steps[0][0] == origin.arc:
            source = steps.pop(0)[2]
        if steps and steps[-1][0] == destination.arc:
            target = steps.pop()[1]
        arcs, entered = np.array([step[:2] for step in steps if step[0] < len(network)], dtype=int).reshape(-1, 2).T
        start = network.miles[arcs] * (entered != network.graph_ends[arcs, 0])
        middle = map(Span, arcs.tolist(), start.tolist(), (network.miles[arcs] - start).tolist())
        leave = network.miles[origin.arc] * (source != network.graph_ends[origin.arc, 0])
        arrive = network.miles[destination.arc] * (target != network.graph_ends[destination.arc, 0])
        return _travelled(
            [Span(origin.arc, origin.mile, leave), *middle, Span(destination.arc, arrive, destination.mile)]
        )

    def through(self, spots: Sequence[Spot], trim: bool = True) -> Path:
        """The cheapest way through all spots in order, without needless spurs if `trim`."""
        legs = [self.leg(a, b) for a, b in pairwise(spots)]
        spans, spurs = legs[0], [(0.0, 0.0)]
        for before, leg in pairwise(legs):
            inbound, outbound, spur = _without_spur(spans, leg)
            needless = trim and spur <= min(MAX_NEEDLESS_SPUR_MILES, length(before) / 2, length(leg) / 2)
            spans = _join(inbound, outbound) if needless else _join(spans, leg)
            spurs.append((spur, 0.0) if needless else (0.0, spur))
        return Path(spans, [*spurs, (0.0, 0.0)])

    def pins(self, spans: Sequence[Span]) -> list[Spot]:
        """A few spots between the ends of `spans`, such that the cheapest way through them is `spans` again."""
        turns = [i for i in range(1, len(spans)) if spans[i - 1].arc == spans[i].arc]
        if turns:
            return self._pinned_at(spans, turns[0])
        leg = self.leg(Spot(*spans[0][:2]), Spot(spans[-1].arc, spans[-1].end))
        cheapest = {(span.arc, span.end > span.start) for span in leg}
        astray = [
            at
            for at, (arc, start, end) in enumerate(spans)
            if (arc, end > start) not in cheapest and abs(end - start) > _SHORTEST_PINNED_MILES
        ]
        if not astray:
            return []
        detour = max(np.split(astray, np.flatnonzero(np.diff(astray) > 1) + 1), key=len)
        index = int(detour[len(detour) // 2])
        arc, start, end = spans[index]
        mile = float(PIN_SHARE * self.network.miles[arc])
        if not min(start, end) + _SHORTEST_PINNED_MILES < mile < max(start, end) - _SHORTEST_PINNED_MILES:
            if len(spans) > 1:  # part of an arc at either end: pin the junction that it must reach
                return self._pinned_at(spans, max(index, 1))
            mile = (start + end) / 2
        return self._pinned_at(
            [*spans[:index], Span(arc, start, mile), Span(arc, mile, end), *spans[index + 1 :]], index + 1
        )

    def _pinned_at(self, spans: Sequence[Span], index: int) -> list[Spot]:
        return [*self.pins(spans[:index]), Spot(spans[index].arc, spans[index].start), *self.pins(spans[index:])]


def _travelled(spans: list[Span]) -> list[Span]:
    return [span for span in spans if abs(span.end - span.start) > _TINY_MILES]


def _join(before: list[Span], after: list[Span]) -> list[Span]:
    """Two paths as one. Passing a waypoint mid-arc leaves no seam."""
    if before and after:
        last, first = before[-1], after[0]
        onward = (last.end > last.start) == (first.end > first.start)
        if last.arc == first.arc and onward and abs(last.end - first.start) <= _TINY_MILES:
            return [*before[:-1], Span(last.arc, last.start, first.end), *after[1:]]
    return before + after


def _without_spur(before: list[Span], after: list[Span]) -> tuple[list[Span], list[Span], float]:
    """Both paths less the track that the second runs straight back over, and its length."""
    inbound, outbound, spur = before.copy(), after[::-1], 0.0
    while inbound and outbound:
        last, first = inbound[-1], outbound[-1]
        if last.arc != first.arc or (last.end > last.start) == (first.end > first.start):
            break
        back = min(abs(last.end - last.start), abs(first.end - first.start))
        turn = last.end + back * (1 if last.start > last.end else -1)
        inbound[-1:] = _travelled([Span(last.arc, last.start, turn)])
        outbound[-1:] = _travelled([Span(last.arc, turn, first.end)])
        spur += back
    return inbound, outbound[::-1], spur


@lru_cache(maxsize=4)
def shortest_router(network: Network) -> Router:
    return Router(network, network.penalty_per_mile)
