"""Timing and memory, measured the same way in every benchmark."""

import resource
import statistics
import sys
import time
from collections.abc import Callable

import networkx as nx

from cbr_risk import Scenario
from cbr_risk.geo.network import bundled_network
from cbr_risk.studies.corridor import journey_of

LONG_ROUTE = Scenario.from_dict({"route": {"stops": ["Williston, ND", "Philadelphia, PA"]}})


def seconds(work: Callable[[], object], repeats: int = 7, before: Callable[[], object] = lambda: None) -> float:
    """The median of several runs. `before` runs untimed ahead of each."""
    times = []
    for _ in range(repeats):
        before()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def bare_dijkstra() -> float:
    """`networkx.dijkstra_path` between the long route's end nodes, on a plain weighted graph of the same network."""
    arcs, graph = bundled_network().arcs, nx.Graph()
    graph.add_weighted_edges_from(arcs[["tail", "head", "miles"]].itertuples(index=False))
    source, target = (int(arcs["tail"].iloc[spot.arc]) for spot in journey_of(LONG_ROUTE).spots)
    return seconds(lambda: nx.dijkstra_path(graph, source, target), 15)


def report(what: str, measured: str, target: str = "") -> None:
    print(f"| {what} | {measured} | {target} |", flush=True)
