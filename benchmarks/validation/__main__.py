import sys
from pathlib import Path

import altair as alt
import jinja2
import pandas as pd
import vl_convert

from cbr_risk import wording
from cbr_risk.readers.accidents import read_accidents
from cbr_risk.views.charts import Chart
from cbr_risk.views.palette import INK, KINDS

from . import __doc__ as usage
from . import published, records

HERE = Path(__file__).parent
DOCS = HERE.parents[1] / "docs"


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def save(chart: Chart, name: str) -> None:
    (DOCS / "images" / f"{name}.png").write_bytes(vl_convert.vegalite_to_png(chart.to_dict(), scale=1.5))


def draw(speeds: pd.DataFrame, coverage: pd.DataFrame, curves: pd.DataFrame) -> None:
    colours = alt.Scale(range=list(KINDS))
    bands = speeds.query("band != 'all'").eval("low = observed - 2 * error").eval("high = observed + 2 * error")
    x, y = (
        alt.X("band:N", sort=None, title="Speed, mph", axis=alt.Axis(labelAngle=0)),
        "Mean vehicles derailed (dots: observed, ± 2 errors)",
    )
    lines = alt.Chart(bands.melt("band", ["published", "refitted"], "parameters", "predicted")).mark_line()
    lines = lines.encode(
        x, alt.Y("predicted:Q", title=y), alt.Color("parameters:N", scale=colours), strokeDash="parameters:N"
    )
    seen = alt.Chart(bands).encode(x)
    dots = seen.mark_rule(color=INK).encode(y="low:Q", y2="high:Q") + seen.mark_circle(
        color=INK, size=60, opacity=1
    ).encode(y="observed:Q")
    save((lines + dots).properties(width=460, height=280), "severity")

    base = alt.Chart(coverage).encode(alt.Y("group:N", title=None, axis=alt.Axis(labelLimit=300)), yOffset="model:N")
    share = alt.X("inside:Q", title="Inside the 90% interval (tick: what the model expects)", axis=alt.Axis(format="%"))
    bars = base.mark_bar().encode(share, alt.Color("model:N", scale=colours))
    save(
        (bars + base.mark_tick(color=INK, thickness=2).encode(x="expected:Q")).properties(width=400, height=170),
        "coverage",
    )

    chance = alt.Y(
        "chance:Q",
        title="Chance, at least so many",
        scale=alt.Scale(type="log", domain=[1e-5, 1]),
        axis=alt.Axis(format="~p", values=[1e-5, 1e-4, 1e-3, 0.01, 0.1, 1]),
    )
    tails = (
        alt.Chart()
        .mark_line(clip=True)
        .encode(
            alt.X("cars:Q", title="Cars releasing (rule: observed)"),
            chance,
            alt.Color("model:N", scale=colours),
            strokeDash="design:N",
        )
    )
    panels = alt.layer(tails, alt.Chart().mark_rule(color=INK).encode(x="mean(released):Q"), data=curves)
    save(
        panels.properties(width=190, height=140).facet(alt.Facet("name:N", title=None, sort=None), columns=3),
        "oil-trains",
    )


def main(folder: Path) -> None:
    accidents = read_accidents([folder / f"{year}.txt" for year in range(2010, 2017)])
    speeds, (coverage, fit) = records.severity_by_speed(accidents), records.release_coverage(accidents)
    oil, curves = records.oil_trains(accidents)
    draw(speeds, coverage, curves)
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(HERE), trim_blocks=True, keep_trailing_newline=True)
    templates.filters.update(markdown=markdown, odds=wording.odds, percent=wording.percent)
    misses = {
        name: speeds[(speeds[name] - speeds["observed"]).abs() > 2 * speeds["error"]]
        for name in ("published", "refitted")
    }
    page = templates.get_template("page.md").render(
        published=published, speeds=speeds, misses=misses, coverage=coverage, fit=fit, oil=oil
    )
    (DOCS / "validation.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1])) if sys.argv[1:] else sys.exit(usage)
