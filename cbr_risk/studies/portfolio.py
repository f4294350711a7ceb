"""Many flows at once: a result for each, and their risk summed over the track that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from cbr_risk.errors import InputError
from cbr_risk.geo.network import Network
from cbr_risk.geo.places import nearest_towns, towns
from cbr_risk.geo.segments import WGS84
from cbr_risk.readers.flows import Flow, read_flows
from cbr_risk.readers.network import Progress, silent
from cbr_risk.scenario import Scenario
from cbr_risk.studies import inputs
from cbr_risk.studies.route_risk import FIGURES, analyze, records, with_design

_SUMMED = ("flows", "releases_per_year", "persons_affected_per_year")
_CHUNK_FLOWS = 10
_FLOWS_WORTH_WORKERS = 40  # starting a worker takes as long as running this many


@dataclass(frozen=True, eq=False)
class Portfolio:
    scenario: Scenario
    #: A row per flow. One that could not be run has its `error` and no figures.
    flows: pd.DataFrame
    #: Every piece of track that some flow uses, with the sums over those flows.
    track: gpd.GeoDataFrame
    network: Network
    notes: tuple[str, ...]

    @property
    def failed(self) -> pd.DataFrame:
        return self.flows[self.flows["error"] != ""]

    def to_dict(self) -> dict[str, Any]:
        """What `cbr-risk batch --json` prints."""
        totals = {name: float(self.flows[name].sum()) for name in _SUMMED[1:]}
        return {"flows": records(self.flows), "failed": len(self.failed), **totals, "warnings": list(self.notes)}


def _run(base: Scenario, flows: Sequence[Flow]) -> tuple[list[dict[str, Any]], list[pd.DataFrame]]:
    rows, used = [], []
    for flow in flows:
        trains = base.train.trains_per_year if flow.trains_per_year is None else flow.trains_per_year
        row: dict[str, Any] = {
            "row": flow.row,
            "name": flow.name,
            "origin": flow.stops[0],
            "destination": flow.stops[-1],
        }
        row |= {"waypoints": "; ".join(flow.stops[1:-1]), "trains_per_year": trains, "car_design": flow.design}
        row |= dict.fromkeys(FIGURES, np.nan) | {"top_hotspot": "", "warnings": "", "error": flow.fault}
        rows.append(row)
        if flow.fault:
            continue
        try:
            design = flow.design and base.train.kind_named(flow.design, tank_car=True)
        except ValueError as error:
            row["error"] = f"Car design: {error}."
            continue
        try:
            scenario = base.updated({"route.stops": flow.stops, "train.trains_per_year": trains})
            result = analyze(with_design(scenario, design) if design else scenario)
        except InputError as error:
            row["error"] = str(error)
            continue
        row |= {name: getattr(result, name) for name in FIGURES}
        row |= {"top_hotspot": next(iter(result.hotspots["town"]), ""), "warnings": " ".join(result.warnings)}
        used.append(result.segments.groupby("piece")[list(_SUMMED[1:])].sum().assign(flows=1.0))
    return rows, used


def _summed_track(network: Network, sums: np.ndarray) -> gpd.GeoDataFrame:
    pieces = np.flatnonzero(sums[:, 0])
    start, middle, end = network.piece_measures(pieces, np.array([0, 0.5, 1])).T
    table = pd.DataFrame(sums[pieces], columns=list(_SUMMED)).astype({"flows": int})
    table.insert(0, "town", np.append(towns()["label"].to_numpy(), "")[nearest_towns(network.locate(middle))])
    table["miles"] = network.piece_miles[pieces]
    table["risk_per_mile"] = table["persons_affected_per_year"] / table["miles"]
    return gpd.GeoDataFrame(table, geometry=network.lines(start, end) if len(pieces) else [], crs=WGS84)


def shared_settings(scenario: Scenario) -> Scenario:
    """The part of a scenario that all flows share: not its own route, nor its other studies."""
    own = ("name", "alternatives", "mitigation", "budget", "service", "community")
    return scenario.updated(
        dict.fromkeys(
            (
                *own,
                "route.stops",
                "route.track",
                "route.track_along",
                "route.segments",
                "route.path",
                "route.illustrative",
            )
        )
    )


def batch(
    flows: str | Path, scenario: Scenario | None = None, *, jobs: int = -1, progress: Progress = silent
) -> Portfolio:
    """Analyse each row of a flows table with the scenario's train, model and data. `jobs` of -1 uses all cores."""
    base = shared_settings(scenario or Scenario())
    rows, notes = read_flows(Path(flows))
    network = inputs.network_of(base)  # a fault in the shared data is no row's fault, and the workers find it cached
    inputs.population_of(base), inputs.parameters_of(base)
    chunks = (delayed(_run)(base, rows[at : at + _CHUNK_FLOWS]) for at in range(0, len(rows), _CHUNK_FLOWS))
    results: list[dict[str, Any]] = []
    sums = np.zeros((len(network.piece_arc), len(_SUMMED)))
    workers = Parallel(n_jobs=jobs if len(rows) > _FLOWS_WORTH_WORKERS else 1, return_as="generator", batch_size=1)
    for done, used in workers(chunks):
        results += done
        for pieces in used:
            sums[pieces.index] += pieces[list(_SUMMED)].to_numpy()
        progress(len(results) / len(rows), f"{len(results):,} of {len(rows):,} flows")
    return Portfolio(base, pd.DataFrame(results), _summed_track(network, sums), network, tuple(notes))
