"""A generated network of NARN's size, with all census block groups: `national.py CenPop2020_Mean_BG.txt`.

Each step runs in a process of its own, so that its memory is its own and only the disk cache carries over.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from common import peak_mb, report, seconds

import cbr_risk
from cbr_risk.studies import inputs

VERTICES_PER_ARC = 12


def generate(path: Path, arcs: int, node_ids: bool) -> None:
    """A lattice of wiggling lines over the 48 states, with ten arcs between junctions, in NARN's columns."""
    random, side = np.random.default_rng(0), round((arcs / 20) ** 0.5) + 1
    across, up = (axis.ravel() for axis in np.indices((side, side)))
    junctions = np.column_stack([-123 + 50 * across / side, 27 + 21 * up / side]) + random.normal(
        0, 3 / side, (side**2, 2)
    )
    east, north = np.flatnonzero(across < side - 1), np.flatnonzero(up < side - 1)
    start, end = np.concatenate([east, north]), np.concatenate([east + side, north + 1])
    along = np.linspace(0, 1, 10 * (VERTICES_PER_ARC - 1) + 1)[None, :, None]
    points = junctions[start, None] * (1 - along) + junctions[end, None] * along
    points[:, 1:-1] += random.normal(0, 2e-4, points[:, 1:-1].shape)
    windows = np.arange(10)[:, None] * (VERTICES_PER_ARC - 1) + np.arange(VERTICES_PER_ARC)
    lines = shapely.linestrings(points[:, windows].reshape(-1, VERTICES_PER_ARC, 2).round(6))
    nodes = np.column_stack([start, side**2 + np.arange(9 * len(start)).reshape(-1, 9), end]) + 1
    railroads = ["BNSF", "UP", "CSXT", "NS", "CN", None]
    columns = {
        "FRAARCID": np.arange(len(lines)),
        "NET": random.choice(list("MMMMMOSY"), len(lines)),
        "SUBDIV": "GENERATED",
    }
    columns |= {
        name: random.choice(np.array(railroads), len(lines))
        for name in ("RROWNER1", "RROWNER2", *(f"TRKRGHTS{n}" for n in range(1, 10)))
    }
    if node_ids:
        columns |= {"FRFRANODE": nodes[:, :-1].ravel(), "TOFRANODE": nodes[:, 1:].ravel()}
    gpd.GeoDataFrame(columns, geometry=lines, crs=4326).to_file(path)


def measure(network: str, population: str) -> None:
    """Print seconds to open the network, to open the population and to analyse, and the peak memory."""
    route = {"stops": ["Los Angeles, CA", "Philadelphia, PA"], "network": network, "population": population}
    scenario = cbr_risk.Scenario.from_dict({"route": route})
    steps = (inputs.whole_network, inputs.population_of, cbr_risk.analyze)
    print(*(seconds(lambda: step(scenario), 1) for step in steps), peak_mb())  # noqa: B023


def main(population: str) -> None:
    with tempfile.TemporaryDirectory() as folder:

        def run(*arguments: object) -> list[float]:
            command = [sys.executable, __file__, *map(str, arguments)]
            return [
                float(n) for n in subprocess.check_output(command, env=os.environ | {"CBR_RISK_CACHE": folder}).split()
            ]

        for label, suffix, node_ids in (
            ("GeoJSON with node ids", ".geojson", 1),
            ("GeoPackage joined by geometry", ".gpkg", 0),
        ):
            state, nation = (Path(folder, name + suffix) for name in ("state", "nation"))
            run("generate", state, 30_000, node_ids), run("generate", nation, 300_000, node_ids)
            small, first, again = (run("measure", path, population) for path in (state, nation, nation))
            report(
                f"{label}, {nation.stat().st_size / 1e6:.0f} MB: first import, with the block groups",
                f"{first[0] + first[1]:.0f} s",
                "60 s",
            )
            report("Reopening both", f"{again[0] + again[1]:.1f} s", "5 s")
            report("First Los Angeles to Philadelphia analysis", f"{again[2]:.1f} s", "3 s")
            report("Peak memory", f"{first[3] / 1000:.1f} GB", "3 GB")
            report("Import time against a file a tenth the size", f"{first[0] / small[0]:.1f} ×", "15 ×")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["generate", path, arcs, node_ids]:
            generate(Path(path), int(arcs), node_ids == "1")
        case ["measure", network, population]:
            measure(network, population)
        case [population]:
            main(str(Path(population).absolute()))
        case _:
            sys.exit(__doc__)
