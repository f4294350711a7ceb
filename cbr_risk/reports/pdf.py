"""A document as a PDF, by Typst. The content travels as JSON, so none of it is ever read as markup."""

import json
import shutil
import tempfile
from pathlib import Path

import typst
import vl_convert

from cbr_risk.reports.document import Document


def to_pdf(doc: Document) -> bytes:
    with tempfile.TemporaryDirectory() as name:
        folder, blocks = Path(name), []
        for at, block in enumerate(doc.blocks):
            if block["kind"] != "pictures":
                blocks.append(block)
                continue
            entries = [entry | {"svg": "", "file": f"{at}-{place}.png"} for place, entry in enumerate(block["entries"])]
            for entry, source in zip(entries, block["entries"], strict=True):
                # vl-convert carries the sans-serif font that the pictures are laid out for; Typst has none of its own.
                (folder / entry["file"]).write_bytes(vl_convert.svg_to_png(source["svg"], scale=2.5))
            blocks.append({"kind": "pictures", "entries": entries})
        (folder / "report.json").write_text(json.dumps(vars(doc) | {"blocks": blocks}), encoding="utf-8")
        template = shutil.copy(Path(__file__).with_name("report.typ"), folder)
        return bytes(typst.compile(str(template), root=name))
