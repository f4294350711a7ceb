"""A `MapView` as a folium map that needs no network.

All layers travel as one JSON payload, which map.js draws on a canvas. Users' text reaches the page only through
`textContent`.
"""

import base64
import json
import re
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import folium
import numpy as np
import pandas as pd
import shapely
from branca.element import Element, MacroElement
from jinja2 import Template
from scipy.spatial import cKDTree
from xstatic.pkg import leaflet

from cbr_risk.geo.network import Network
from cbr_risk.geo.places import towns
from cbr_risk.geo.sphere import METERS_PER_MILE, to_xyz
from cbr_risk.views import palette
from cbr_risk.views.layers import Bounds, MapView, backdrop, outlines

_HERE = Path(__file__).parent
_LABELLED_TOWNS, _LABEL_MILES = 4000, 15.0
# The payload goes as a string literal without any character that means something to HTML, to Jinja, or to
# streamlit-folium, which rewrites names that hold underscores.
_MARKUP = re.compile(r"[\\'{}<>&`$_]")


def _data_uri(name: str, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode((Path(leaflet.BASE_DIR) / name).read_bytes()).decode()}"


class _OfflineMap(folium.Map):
    default_js = [("leaflet", _data_uri("leaflet.js", "text/javascript"))]  # noqa: RUF012
    default_css = [("leaflet_css", _data_uri("leaflet.css", "text/css"))]  # noqa: RUF012
    glyphicons_css = ""


class _Verbatim(Element):
    """Script text as it is. An ordinary element would compile its megabyte as a template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **_: Any) -> str:
        return self._text


class _Drawing(MacroElement):
    _template = Template("{% macro script(this, kwargs) %}{{ this.script() }}{% endmacro %}")

    def __init__(self, payload: dict[str, Any]) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._payload = _MARKUP.sub(lambda match: f"\\x{ord(match[0]):02x}", json.dumps(payload, separators=(",", ":")))

    def script(self) -> str:
        code = (_HERE / "map.js").read_text(encoding="utf-8")
        return f"({code})({self._parent.get_name()}, JSON.parse('{self._payload}'));"  # type: ignore[union-attr]

    def render(self, **_: Any) -> None:  # type: ignore[override]
        self.get_root().script.add_child(_Verbatim(self.script()), name=self.get_name())  # type: ignore[attr-defined]


def _packed(shapes: np.ndarray, decimals: int) -> dict[str, Any]:
    """Lines as whole-number steps from vertex to vertex, a third the size of GeoJSON."""
    steps = np.diff(np.round(shapely.get_coordinates(shapes) * 10**decimals).astype(int), axis=0, prepend=0)
    return {
        "scale": 10**decimals,
        "counts": shapely.get_num_coordinates(shapes).tolist(),
        "steps": steps.ravel().tolist(),
    }


def _coded(values: Any, count: int) -> dict[str, Any]:
    codes, distinct = pd.factorize(np.broadcast_to(np.asarray(values, dtype=object), count))
    return {"values": distinct.tolist(), "codes": codes.tolist() if len(distinct) > 1 else None}


def _popups(table: pd.DataFrame | None) -> list[dict[str, Any]] | None:
    return None if table is None else [{"label": label, **_coded(table[label], len(table))} for label in table]


@cache
def _land() -> dict[str, Any]:
    return _packed(shapely.get_exterior_ring(outlines()), 2)


@lru_cache(maxsize=3)
def _backdrop(network: Network) -> dict[str, Any]:
    return _packed(backdrop(network), 4)


def _town_labels(view: MapView) -> list[list[Any]]:
    """Large cities everywhere, and every town near what is drawn; largest first."""
    table = towns()
    drawn = shapely.get_coordinates(
        np.concatenate([np.empty(0, dtype=object), *(layer.shapes for layer in view.lines)])
    )
    near = np.zeros(len(table), dtype=bool)
    if len(drawn):
        tree = cKDTree(to_xyz(drawn[:: len(drawn) // 3000 + 1]), balanced_tree=False)
        west, south, east, north = view.bounds
        nearby = np.flatnonzero(table["lon"].between(west - 1, east + 1) & table["lat"].between(south - 1, north + 1))
        xyz = to_xyz(table[["lon", "lat"]].to_numpy()[nearby])
        near[nearby] = np.isfinite(tree.query(xyz, distance_upper_bound=_LABEL_MILES)[0])
    chosen = table[near | (table["population"] >= 40_000)].head(_LABELLED_TOWNS)
    return chosen[["lat", "lon", "name"]].round(3).to_numpy().tolist()


def web_map(view: MapView, from_disk: bool = False) -> folium.Map:
    """`from_disk` leaves out the OpenStreetMap tiles, which refuse pages that are opened as files."""
    payload = {
        "bounds": view.bounds,
        "css": (_HERE / "map.css").read_text(encoding="utf-8"),
        "colours": {
            "land": palette.LAND,
            "water": palette.WATER,
            "border": palette.BORDER,
            "track": palette.TRACK,
            "zone": palette.ACCENT,
        },
        "land": _land(),
        "network": _backdrop(view.network),
        "towns": _town_labels(view),
        "fromDisk": from_disk,
        "radiusMeters": view.radius_miles * METERS_PER_MILE,
        "band": _packed(view.band, 5),
        "circle": None if view.circle is None else view.circle.tolist(),
        "lines": [
            {
                "name": layer.name,
                "shapes": _packed(layer.shapes, 5),
                "colours": _coded(layer.colours, len(layer.shapes)),
                "widths": _coded(layer.widths, len(layer.shapes)),
                "dashed": layer.dashed,
                "popups": _popups(layer.popups),
            }
            for layer in view.lines
        ],
        "markers": [
            vars(layer)
            | {"points": layer.points.round(5).tolist(), "labels": list(layer.labels), "popups": _popups(layer.popups)}
            for layer in view.markers
        ],
        "legendTitle": view.legend_title,
        "legend": [vars(key) for key in view.legend],
    }
    west, south, east, north = view.bounds
    canvas = _OfflineMap(
        [(south + north) / 2, (west + east) / 2],
        tiles=None,
        control_scale=True,
        zoom_snap=0.25,
        min_zoom=3,
        max_zoom=17,
    )
    return canvas.add_child(_Drawing(payload))  # type: ignore[return-value]


def map_page(view: MapView) -> str:
    """The map as a page of its own."""
    return str(web_map(view, from_disk=True).get_root().render())


def centre_and_zoom(bounds: Bounds, width: int = 900, height: int = 480) -> tuple[tuple[float, float], int]:
    """The (lat, lon) and zoom level at which these bounds fill a map of this many pixels."""
    west, south, east, north = bounds
    across = max((east - west) / width, (north - south) / np.cos(np.radians(south)) / height)
    return ((south + north) / 2, (west + east) / 2), int(min(np.log2(360 / 256 / across), 15))
