"""Flows between random large US towns on the bundled network. Memory is read from /proc, so this needs Linux."""

import multiprocessing
import os
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import report, seconds

import cbr_risk
from cbr_risk.geo.assets import bundled_table
from cbr_risk.geo.places import towns


def peak_mb_of(pid: int | None) -> float:
    return int(re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1000


def run(count: int, folder: str) -> None:
    states = bundled_table("states").query("country == 'US' and code not in ['AK', 'HI']")["code"]
    names = towns()[towns()["state"].isin(states)]["label"].head(150).to_numpy()
    path = Path(folder, "flows.csv")
    pd.DataFrame(np.random.default_rng(0).choice(names, (count, 2)), columns=["origin", "destination"]).to_csv(
        path, index=False
    )
    failed: list[int] = []
    took = seconds(lambda: failed.append(len(cbr_risk.batch(path, jobs=2).failed)), 1)
    memory = sum(map(peak_mb_of, [os.getpid(), *(child.pid for child in multiprocessing.active_children())]))
    report(
        f"{count:,} flows, of which {failed[0]} have no route",
        f"{took:.0f} s, {memory:,.0f} MB in all processes",
        "300 s" if count == 1000 else "",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for flows in (250, 1000, 3000):
            run(flows, scratch)
