"""Place names: from what a user types to a point, and from a point to the nearest town."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import pandas as pd
from rapidfuzz import fuzz, process
from scipy.spatial import cKDTree

from cbr_risk import wording
from cbr_risk.arrays import FloatArray, IntArray
from cbr_risk.errors import ChoiceError, InputError
from cbr_risk.geo.assets import bundled_table
from cbr_risk.geo.sphere import as_text, to_xyz

_SHORT_FORMS = {"saint": "st", "sainte": "ste", "fort": "ft", "mount": "mt"}
_OTHER_NAMES = {"new york city": ("new york", "nyc"), "quebec": ("quebec city",), "mexico city": ("ciudad de mexico",)}
_COUNTRY = re.compile(r" (usa|us|u s a|u s|united states( of america)?|canada|mexico)$")
_DEGREES = r"([-+]?\d{1,3}(?:\.\d+)?)\s*°?\s*"
_COORDINATES = re.compile(rf"{_DEGREES}([NS])?\s*[,; ]\s*{_DEGREES}([EW])?", re.IGNORECASE)
_CLEAR_FAVOURITE = 10  # a name alone means the place that is this many times the size of any namesake
_FARTHEST_TOWN_MILES = 150.0


@dataclass(frozen=True)
class Place:
    label: str
    lon: float
    lat: float
    note: str = ""

    @property
    def point(self) -> FloatArray:
        return np.array([self.lon, self.lat])


def normalise(text: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    words = re.findall(r"\w+", re.sub(r"['’]|(?<=\b\w)\.(?=\w\b)", "", plain))
    return " ".join(_SHORT_FORMS.get(word, word) for word in words)


@cache
def places() -> pd.DataFrame:
    """Largest first. `kind` is "town", "district" (part of a city) or "postal" (known only as a ZIP code's name)."""
    table = bundled_table("places")
    return table.assign(label=table["name"] + ", " + table["state"])


@cache
def _index() -> dict[str, list[int]]:
    """Rows of `places` by name alone, with the state's code, and with the state's name."""
    states = {row.code: {row.code.lower(), normalise(row.name)} for row in bundled_table("states").itertuples()}
    index = defaultdict(list)
    for row, (key, state) in enumerate(zip(places()["key"].tolist(), places()["state"].tolist(), strict=True)):
        for name in (key, *_OTHER_NAMES.get(key, ())):
            for text in (name, *(f"{name} {suffix}" for suffix in states[state])):
                index[text].append(row)
    return dict(index)


def _place(row: int, note: str = "") -> Place:
    found = places().iloc[row]
    if found["kind"] == "postal":
        note = f"{found['label']} is placed at the centre of its ZIP code area, which may be miles from the town."
    return Place(found["label"], float(found["lon"]), float(found["lat"]), note)


def _choices(rows: list[int]) -> list[str]:
    """Texts that each find one of these rows. Namesakes within a state carry their coordinates."""
    found = [_place(row) for row in rows]
    labels = [place.label for place in found]
    return [p.label if labels.count(p.label) == 1 else f"{p.label} ({as_text(p.point)})" for p in found]


def _from_coordinates(text: str) -> Place | None:
    labelled = re.fullmatch(r"(.*?)\s*\((.*)\)", text)
    label, numbers = labelled.groups() if labelled else ("", text)
    match = _COORDINATES.fullmatch(numbers.replace("−", "-").strip())
    if not match:
        return None
    lat = -abs(float(match[1])) if match[2] in ("S", "s") else float(match[1])
    lon = -abs(float(match[3])) if match[4] in ("W", "w") else float(match[3])
    if abs(lat) > 90 >= abs(lon):
        raise InputError(f'"{text}" has its coordinates swapped. Latitude comes first: write "{lon:g}, {lat:g}".')
    if abs(lat) > 90 or abs(lon) > 180:
        raise InputError(f'"{text}" is not on the Earth. Write "latitude, longitude" in degrees: "42.652, -73.756".')
    return Place(label or as_text(np.array([lon, lat])), lon, lat)


@lru_cache(maxsize=512)
def find_place(text: str) -> Place:
    """The place meant by a name such as "Albany, NY" or "albany new york", or by "lat, lon"."""
    if place := _from_coordinates(text.strip()):
        return place
    key = normalise(text)
    rows = _index().get(key) or _index().get(_COUNTRY.sub("", key))
    if not rows:
        near = process.extract(key, list(_index()), scorer=fuzz.ratio, limit=12, score_cutoff=70)
        found = [row for name, _, _ in near for row in _index()[name][:3]]
        named = _index().get(normalise(text.split(",")[0]), [])[:3]
        candidates = _choices(list(dict.fromkeys([*found[:3], *named, *found]))[:6])
        hint = f" Did you mean: {'; '.join(candidates)}?" if candidates else ""
        message = f'No place called "{text}" was found.{hint} Give a town and state, or "latitude, longitude".'
        raise ChoiceError(message, text, candidates)
    if len(rows) == 1:
        return _place(rows[0])
    first, second = places().iloc[rows[0]], places().iloc[rows[1]]
    one_state = places()["state"].iloc[rows].nunique() == 1
    if first["population"] >= _CLEAR_FAVOURITE * second["population"] and (one_state or first["population"] >= 1e5):
        return _place(rows[0], "" if one_state else f'"{text}" is taken as {first["label"]}, by far the largest.')
    candidates = _choices(rows)
    message = f'"{text}" could be several places: {wording.listing(candidates, 12, "; ")}. Give one of these.'
    raise ChoiceError(message, text, candidates[:12])


@cache
def towns() -> pd.DataFrame:
    return places()[places()["kind"] == "town"].reset_index(drop=True)


@cache
def _anchors() -> tuple[cKDTree, IntArray, FloatArray, np.ndarray]:
    """The points that stand for towns, with each one's row of `towns`, its pull and its state."""
    table = bundled_table("anchors")
    town, pull = table["town"].to_numpy(), table["population"].to_numpy() ** 0.2
    return cKDTree(to_xyz(table[["lon", "lat"]].to_numpy())), town, pull, towns()["state"].to_numpy(dtype=str)[town]


def nearest_towns(points: FloatArray, states: np.ndarray | None = None) -> IntArray:
    """For each point a row of `towns`, or -1 far from all. A larger town claims points from farther away.

    Given each point's state, a town across the state line counts as four times as far.
    """
    tree, town, pull, state = _anchors()
    miles, rows = tree.query(to_xyz(points), k=6)
    score = miles / pull[rows]
    if states is not None:
        score[state[rows] != states[:, None]] *= 4
    best = np.argmin(score, axis=1)
    return np.where(miles[:, 0] <= _FARTHEST_TOWN_MILES, town[rows[np.arange(len(points)), best]], -1)


def describe(point: FloatArray) -> str:
    """Coordinates, with the nearest town where there is one."""
    row = nearest_towns(point[None, :])[0]
    return as_text(point) + (f" (near {towns()['label'].iloc[row]})" if row >= 0 else "")
