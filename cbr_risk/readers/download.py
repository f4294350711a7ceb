"""Official data into the user's cache: FRA's rail network, and the Census Bureau's block-group centres."""

import json
import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar

import geopandas as gpd
import httpx
import pandas as pd
import shapely

from cbr_risk import files
from cbr_risk.errors import DownloadError, InputError
from cbr_risk.geo.assets import bundled_table
from cbr_risk.geo.places import normalise
from cbr_risk.readers import limits
from cbr_risk.readers.network import Progress, silent

Dataset = Literal["network", "population"]
Result = TypeVar("Result")

_NETWORK_URL = (
    "https://services.arcgis.com/xOi1kZaI0eWDREZv/arcgis/rest/services/"
    "NTAD_North_American_Rail_Network_Lines/FeatureServer/0"
)
_POPULATION_URL = "https://www2.census.gov/geo/docs/reference/cenpop2020/blkgrp"
_PREFIXES = {"network": "narn", "population": "block-groups-2020"}
_PAGE_ROWS = 2000
_PASSING_FAULTS = (408, 429, 500, 502, 503, 504)
RETRY_SECONDS = (1.0, 2.0, 4.0, 8.0)


class _Passing(Exception):
    """A fault that another try may not meet."""


def downloaded(dataset: Dataset) -> list[str]:
    """The files in the cache, as a scenario names them."""
    found = files.cache_folder("downloads").glob(f"{_PREFIXES[dataset]}*")
    return sorted(files.DOWNLOAD_PREFIX + path.name for path in found)


def _states(names: Sequence[str]) -> pd.DataFrame:
    states = bundled_table("states").query("country == 'US'")
    codes = {normalise(text): row.code for row in states.itertuples() for text in (row.code, row.name)}
    if unknown := [name for name in names if normalise(name) not in codes]:
        raise InputError(f'"{unknown[0]}" is not a US state. Give a code such as IL, or a full name.')
    return states[states["code"].isin([codes[normalise(name)] for name in names])].sort_values("code")


def _retrying(url: str, attempt: Callable[[], Result]) -> Result:
    waits = iter(RETRY_SECONDS)
    while True:
        try:
            return attempt()
        except (_Passing, httpx.RequestError) as fault:
            wait = next(waits, None)
            if wait is None:
                raise DownloadError(
                    f"{url} failed {len(RETRY_SECONDS) + 1} times ({fault or 'no answer'}). Check the network or proxy "
                    "and try again later. Nothing was changed."
                ) from fault
            time.sleep(wait)


def _check_status(url: str, code: int, message: str) -> None:
    if code in _PASSING_FAULTS:
        raise _Passing(f"{code} {message}")
    if code != 200:
        raise DownloadError(
            f"{url} answered {code} {message}. It may have moved: fetch the file by hand and load that."
        )


def _ask(client: httpx.Client, url: str, expected: str, **query: str | int) -> dict[str, Any]:
    def attempt() -> dict[str, Any]:
        response = client.get(url, params=query)
        _check_status(url, response.status_code, response.reason_phrase)
        try:
            reply = response.json()
        except ValueError as error:
            raise _Passing("the reply was not JSON") from error
        if isinstance(reply, dict) and isinstance(fault := reply.get("error"), dict):  # ArcGIS sends it with status 200
            _check_status(url, fault.get("code", 500), str(fault.get("message", "")))
        if not isinstance(reply, dict) or expected not in reply:
            raise _Passing(f'the reply had no "{expected}"')
        return reply

    return _retrying(url, attempt)


def _fetch_network(client: httpx.Client, states: pd.DataFrame, target: Path, progress: Progress) -> None:
    url = os.environ.get("CBR_RISK_NETWORK_URL", _NETWORK_URL) + "/query"
    where = f"STATEAB IN ({', '.join(map(repr, states['code']))})" if len(states) else "1=1"
    total = _ask(client, url, "count", where=where, returnCountOnly="true", f="json")["count"]
    limits.check_rows("The service's network", total)
    if not total:
        raise DownloadError("FRA's network has no track there. Choose another state.")
    query = {"where": where, "outFields": "*", "outSR": "4326", "orderByFields": "OBJECTID", "f": "geojson"}
    pages, received = [], 0
    while received < total:  # the service may cut a page short, so each starts where the last one really ended
        progress(received / total, f"{received:,} of {total:,} arcs")
        page = _ask(client, url, "features", **query, resultOffset=received, resultRecordCount=_PAGE_ROWS)["features"]
        if not page:
            raise DownloadError(f"The service sent {received:,} of {total:,} arcs. Try again. Nothing was changed.")
        shapes = shapely.from_geojson([json.dumps(one.get("geometry")) for one in page], on_invalid="ignore")
        pages.append(gpd.GeoDataFrame([one["properties"] for one in page], geometry=shapes, crs=4326))
        received += len(page)
    arcs = pd.concat(pages, ignore_index=True).infer_objects()
    if "OBJECTID" in arcs and arcs["OBJECTID"].duplicated().any():
        raise DownloadError("The service's data changed during the download. Try again. Nothing was changed.")
    arcs.to_parquet(target, compression="zstd")


def _fetch_population(client: httpx.Client, states: pd.DataFrame, target: Path, progress: Progress) -> None:
    base = os.environ.get("CBR_RISK_POPULATION_URL", _POPULATION_URL)
    urls = [f"{base}/CenPop2020_Mean_BG{fips}.txt" for fips in (states["fips"] if len(states) else [""])]
    lines: list[bytes] = []

    def attempt() -> list[bytes]:
        body = bytearray()
        with client.stream("GET", url) as response:
            _check_status(url, response.status_code, response.reason_phrase)
            for chunk in response.iter_bytes():
                body += chunk
                limits.check_bytes(url, len(body), limits.MAX_SMALL_TABLE_BYTES)
                share = response.num_bytes_downloaded / int(response.headers.get("content-length", 12_000_000))
                progress((done + min(share, 1)) / len(urls), f"{len(body) / 1e6:.1f} MB")
        rows = bytes(body).splitlines()
        if len(rows) < 2 or b"POPULATION" not in rows[0] or rows[-1].count(b",") != rows[0].count(b","):
            raise _Passing("the reply was not a whole census file")
        return rows

    for done, url in enumerate(urls):
        lines += _retrying(url, attempt)[1 if done else 0 :]
    target.write_bytes(b"\n".join(lines) + b"\n")


def download(dataset: Dataset, states: Sequence[str] = (), progress: Progress = silent) -> str:
    """Fetch a data set, for these states or for all, and give the name that a scenario knows it by."""
    chosen = _states(states)
    fetch, suffix = (_fetch_network, ".parquet") if dataset == "network" else (_fetch_population, ".csv")
    name = "-".join([_PREFIXES[dataset], *chosen["code"]]) + suffix
    target = files.cache_folder("downloads") / name
    with httpx.Client(timeout=120, follow_redirects=True) as client, files.replacing(target) as scratch:
        fetch(client, chosen, scratch, progress)
    progress(1.0, "Done")
    return files.DOWNLOAD_PREFIX + name
