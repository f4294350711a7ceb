"""A report as a list of blocks of plain text and pictures, which HTML and PDF each lay out in their own way."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import vl_convert

from cbr_risk.views.charts import Chart
from cbr_risk.views.layers import MapView
from cbr_risk.views.static_map import map_svg
from cbr_risk.views.tables import Shown
from cbr_risk.views.text import Figure

PAGE_WIDTH, HALF_WIDTH = 720, 350


def chart_svg(chart: Chart, width: int = PAGE_WIDTH) -> str:
    sized = chart.properties(width=width, autosize={"type": "fit", "contains": "padding"})
    styled = sized.configure_view(stroke=None).configure_axis(
        gridColor="#e6e9ec", titleFontWeight=400, titleFontSize=11
    )
    return vl_convert.vegalite_to_svg(styled.to_dict(), allowed_base_urls=[])


@dataclass
class Document:
    title: str
    subtitle: str
    notice: str
    blocks: list[dict[str, Any]] = field(default_factory=list)

    def add(self, kind: str, **content: Any) -> None:
        self.blocks.append({"kind": kind, **content})

    def heading(self, text: str, new_page: bool = False) -> None:
        self.add("heading", text=text, new_page=new_page)

    def text(self, text: str, style: str = "plain") -> None:
        """`style` is "lead", "plain", "note", "caption" (of the table that follows) or "code"."""
        if text:
            self.add("text", text=text, style=style)

    def bullets(self, items: Iterable[str]) -> None:
        if listed := list(items):
            self.add("bullets", entries=listed)

    def figures(self, figures: Iterable[Figure]) -> None:
        self.add("figures", entries=[figure._asdict() for figure in figures])

    def table(self, table: Shown, caption: str = "", limit: int = 40) -> None:
        text = table.text()
        if text.empty:
            return
        self.text(caption + (f" (the first {limit} of {len(text):,})" if len(text) > limit else ""), "caption")
        rows = text.head(limit).to_numpy().tolist()
        longest = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
        self.add("table", header=list(text), rows=rows, numeric=table.numeric, longest=longest)

    def pictures(self, pictures: dict[str, str], half: bool = False) -> None:
        """One SVG picture by its caption, or up to two of `half` the width."""
        self.add(
            "pictures", entries=[{"caption": caption, "svg": svg, "half": half} for caption, svg in pictures.items()]
        )

    def charts(self, charts: dict[str, Chart]) -> None:
        width = PAGE_WIDTH if len(charts) == 1 else HALF_WIDTH
        self.pictures({caption: chart_svg(chart, width) for caption, chart in charts.items()}, len(charts) > 1)

    def map(self, view: MapView, caption: str = "", height: int = 340, live: bool = False) -> None:
        """A `live` map can be panned and clicked where the format allows."""
        self.pictures({caption: map_svg(view, PAGE_WIDTH, height)})
        if live:
            self.blocks[-1]["view"] = view
