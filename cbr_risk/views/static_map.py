"""A `MapView` as an SVG picture, for print."""

import math
from collections.abc import Iterator
from html import escape

import numpy as np
import shapely

from cbr_risk import wording
from cbr_risk.arrays import FloatArray
from cbr_risk.geo.places import towns
from cbr_risk.geo.sphere import local_scale
from cbr_risk.views import palette
from cbr_risk.views.layers import Key, MapView, Markers, backdrop, outlines

_PADDING = 44
_MAX_TOWN_LABELS = 22
_CREDIT = "© OpenStreetMap contributors, GeoNames, SimpleMaps"


def _mercator(points: FloatArray) -> FloatArray:
    return np.column_stack([points[:, 0], -np.degrees(np.arcsinh(np.tan(np.radians(points[:, 1]))))])


def _text(
    x: float, y: float, text: str, size: float, colour: str = palette.INK, anchor: str = "middle", bold: bool = False
) -> str:
    """Text with a white halo, unless it is white itself."""
    plain = escape(wording.printable(text))
    tag = (
        f'<text x="{x:.1f}" y="{y:.1f}" font-size="{size}" text-anchor="{anchor}" font-weight="{700 if bold else 400}"'
    )
    halo = (
        ""
        if colour == "#fff"
        else f'{tag} fill="#fff" stroke="#fff" stroke-width="3" stroke-linejoin="round">{plain}</text>'
    )
    return f'{halo}{tag} fill="{colour}">{plain}</text>'


class _Sheet:
    def __init__(self, view: MapView, width: int, height: int) -> None:
        self.size = np.array([width, height])
        corners = _mercator(np.reshape(view.bounds, (2, 2)))
        self._centre = corners.mean(axis=0)
        self._scale = ((self.size - 2 * _PADDING) / np.ptp(corners, axis=0)).min()
        self.pixels_per_mile = self._scale / local_scale(float(np.mean(view.bounds[1::2])))[0]
        self._labels: list[shapely.Polygon] = []

    def project(self, points: FloatArray) -> FloatArray:
        return (_mercator(points) - self._centre) * self._scale + self.size / 2

    def path(self, shapes: np.ndarray, style: str, margin: float = 20) -> str:
        visible = shapely.clip_by_rect(shapely.transform(shapes, self.project), -margin, -margin, *(self.size + margin))
        parts = shapely.get_parts(visible)
        parts = np.where(shapely.get_dimensions(parts) == 2, shapely.get_exterior_ring(parts), parts)
        lines = map(shapely.get_coordinates, shapely.simplify(parts, 0.2, preserve_topology=False))
        moves = "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in line) for line in lines if len(line))
        return f'<path d="{moves}" {style}/>' if moves else ""

    def claim(self, x: float, y: float, text: str, force: bool = False) -> bool:
        """Reserve room for a label, unless it would leave the sheet or crowd another."""
        half = 3.3 * len(text) + 12
        box = shapely.box(x - half, y - 16, x + half, y + 12)
        free = (
            shapely.box(0, 0, *(self.size - np.array([0, 22]))).contains(box)
            and not shapely.intersects(box, self._labels).any()
        )
        if free or force:
            self._labels.append(box)
        return bool(free)

    def markers(self, layer: Markers) -> Iterator[str]:
        labels = list(layer.labels) or [""] * len(layer.points)
        badges: list[tuple[float, float]] = []
        for (x, y), label in zip(self.project(layer.points).tolist(), labels, strict=True):
            if not (0 < x < self.size[0] and 0 < y < self.size[1]):
                continue
            if layer.style == "badge":
                if any(math.dist((x, y), other) < 19 for other in badges):
                    continue
                badges.append((x, y))
                self.claim(x, y - 17, label, force=True)
                yield f'<path d="M{x:.1f},{y - 6:.1f}v-8" stroke="{layer.colour}" stroke-width="2"/>'
                yield f'<circle cx="{x:.1f}" cy="{y - 21:.1f}" r="9" fill="{layer.colour}" stroke="#fff"/>'
                yield _text(x, y - 17, label, 11, "#fff", bold=True)
            elif layer.style == "stop":
                at = float(np.clip(x, 3.6 * len(label), self.size[0] - 3.6 * len(label)))
                self.claim(at, y + 20, label, force=True)
                yield (
                    f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4.5" fill="#fff" stroke="{layer.colour}" '
                    'stroke-width="2.5"/>'
                )
                yield _text(at, y + 21, label, 12.5, layer.colour, bold=True)
            else:
                yield (
                    f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4.5" fill="{layer.colour}" stroke="#fff" '
                    'stroke-width="1.2"/>'
                )

    def town_names(self) -> Iterator[str]:
        points = self.project(towns()[["lon", "lat"]].to_numpy())
        limit = len(self._labels) + _MAX_TOWN_LABELS
        for row in np.flatnonzero(((points > 0) & (points < self.size)).all(axis=1))[:300]:
            (x, y), name = points[row].tolist(), towns()["name"].iloc[row]
            if len(self._labels) < limit and self.claim(x, y + 12, name):
                yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="1.7" fill="#7d8792"/>' + _text(
                    x, y + 12, name, 10.5, "#5a6470"
                )

    def scale_bar(self) -> str:
        miles = max(
            (m for m in (0.25, 0.5, 1, 2, 5, 10, 25, 50, 100, 250, 500) if m * self.pixels_per_mile < 120), default=0.1
        )
        bar = (
            f'<path d="M12,{self.size[1] - 14}v5h{miles * self.pixels_per_mile:.1f}v-5" fill="none" '
            f'stroke="{palette.INK}"/>'
        )
        return bar + _text(16, self.size[1] - 13, wording.distance(miles), 10, anchor="start")


def _legend(title: str, keys: list[Key], width: int, top: int) -> tuple[str, int]:
    """The legend as rows under the map, and where it ends."""
    x, y, parts = 2.0, top + 34, [_text(2, top + 16, title, 11, anchor="start", bold=True)]
    for key in keys:
        room = 38 + 5.6 * len(key.label)
        if x + room > width:
            x, y = 2.0, y + 17
        line = f'M{x + 5:.0f},{y - 4}h{14 if key.width else 0.1}" stroke="{key.colour}" stroke-width="{key.width or 9}'
        parts += [f'<path d="{line}"/>', _text(x + 28, y, key.label, 11, anchor="start")]
        x += room
    return "".join(parts), y + 6


def map_svg(view: MapView, width: int = 720, height: int = 380, legend: bool = True) -> str:
    sheet = _Sheet(view, width, height)
    zone = view.radius_miles * sheet.pixels_per_mile
    parts = [
        f'<rect width="{width}" height="{height}" fill="{palette.WATER}"/>',
        sheet.path(outlines(), f'fill="{palette.LAND}" stroke="{palette.BORDER}" stroke-width="0.8"'),
        sheet.path(backdrop(view.network), f'fill="none" stroke="{palette.TRACK}" stroke-width="0.7"'),
    ]
    keys = list(view.legend)
    if view.circle is not None:
        x, y = sheet.project(view.circle[None, :])[0]
        parts.append(
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{zone:.1f}" fill="{palette.ALERT}" fill-opacity="0.12" '
            f'stroke="{palette.ALERT}" stroke-width="2"/>'
        )
    elif zone > 5:
        parts.append(
            sheet.path(
                view.band,
                f'fill="none" stroke="{palette.ACCENT}" opacity="0.15" stroke-width="{2 * zone:.1f}"',
                zone + 5,
            )
        )
        keys.append(Key("Evacuation band", "#d4dfe2", 10))
    for layer in view.lines:
        colours, widths = (np.broadcast_to(values, len(layer.shapes)) for values in (layer.colours, layer.widths))
        for thickness, colour in sorted(
            set(zip(widths.tolist(), colours.tolist(), strict=True)), key=lambda s: (s[0], -int(s[1][1:3], 16))
        ):
            style = f'fill="none" stroke="{colour}" stroke-width="{0.85 * thickness:.1f}"'
            parts.append(sheet.path(layer.shapes[(colours == colour) & (widths == thickness)], style))
    markers = [part for layer in view.markers for part in sheet.markers(layer)]
    parts += [
        *sheet.town_names(),
        *markers,
        sheet.scale_bar(),
        _text(width - 5, height - 5, _CREDIT, 8, "#5a6470", "end"),
    ]
    below, bottom = _legend(view.legend_title, keys, width, height) if legend else ("", height)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{bottom}" viewBox="0 0 {width} {bottom}" '
        'font-family="Liberation Sans, Arial, Helvetica, sans-serif" stroke-linecap="round" stroke-linejoin="round">'
        f'<rect width="{width}" height="{bottom}" fill="#fff"/>'
        f'<svg width="{width}" height="{height}">{"".join(parts)}</svg>'
        f'<rect width="{width}" height="{height}" fill="none" stroke="{palette.BORDER}"/>{below}</svg>'
    )
