"""A document as one HTML file that needs no network."""

import base64
from pathlib import Path

import jinja2

from cbr_risk.reports.document import Document
from cbr_risk.views.webmap import map_page

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
_TEMPLATES.filters["image"] = lambda svg: "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
_TEMPLATES.filters["page"] = map_page
_TEMPLATES.filters["css_string"] = lambda text: "".join(f"\\{ord(character):06x}" for character in text)


def to_html(doc: Document) -> bytes:
    return _TEMPLATES.get_template("report.html").render(doc=doc).encode()
