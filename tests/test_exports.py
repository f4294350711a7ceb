"""Every export, read back by another library."""

import csv
import io
import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import openpyxl
import pypdf
import pytest
from builders import EXAMPLES, GOOD_TRACK, on_lines, on_segments, stop
from pytest import approx

import cbr_risk
from cbr_risk import InputError, Scenario, files
from cbr_risk.reports import export

AWKWARD = "=1+1 <script>alert(1)</script> `${x}` {{7*7}} #panic() \\ *é*"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("route")
    lines = [[(0, 0), (10, 0), GOOD_TRACK | {"owner": AWKWARD}]]
    studies = {"alternatives": {}, "mitigation": {"speed_reduction": 0.2}, "budget": {}, "service": {}}
    report = {"notice": "Need to know & only", "worksheet": {"venues": AWKWARD}}
    areas = [(-2, -2, 3, 2, 3000), (3, -2, 12, 2, 100)]
    return cbr_risk.analyze(on_lines(folder, lines, [(0, 0), (10, 0)], areas, name=AWKWARD, report=report, **studies))


def pages_of(data):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(data)).pages]


def test_pdf(result):
    pages = pages_of(export.render(result, ".pdf"))
    for number, page in enumerate(pages, start=1):
        assert "Need to know & only" in page
        assert f"Page {number} of {len(pages)}" in page
    for words in (AWKWARD, "one release every", "90% interval", "Top hotspots", cbr_risk.__version__):
        assert words in pages[0]
    whole = " ".join(pages)
    for words in (
        "Alternative routes",
        "Mitigation",
        "What to spend on",
        "Unit against manifest",
        "Not assessed",
        "Parameter set: published",
        "SimpleMaps",
    ):
        assert words in whole
    assert files.checksum(result.scenario.path_of("lines.geojson")) in whole.replace(" ", "")


def test_html_needs_nothing_from_outside_and_keeps_text_as_text(result):
    page = export.render(result, ".html").decode()
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; `${x}` {{7*7}}" in page
    assert 'src="http' not in page.replace("&#34;", '"')


def test_workbook_holds_numbers_and_no_formula(result):
    book = openpyxl.load_workbook(io.BytesIO(export.render(result, ".xlsx")))
    assert book.sheetnames == ["Summary", "Hotspots", "Segments", "Risk curve", "Assumptions"]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    columns = {column[0]: column[1:] for column in book["Segments"].iter_cols(values_only=True)}
    assert (sum(columns["Miles"]), set(columns["Owner"])) == (approx(10, rel=1e-4), {AWKWARD})
    assert [cell.value for cell in book["Summary"][6]][:3] == [
        "Persons affected per year",
        approx(result.persons_affected_per_year),
        "persons a year",
    ]


def test_csv(result):
    rows = list(csv.DictReader(io.StringIO(export.render(result, ".csv").decode("utf-8-sig"))))
    assert sum(float(row["persons_affected_per_year"]) for row in rows) == approx(result.persons_affected_per_year)
    assert rows[0]["owner"] == "'" + AWKWARD


def test_geojson(result):
    features = json.loads(export.render(result, ".geojson"))["features"]
    assert features[0]["geometry"]["coordinates"][0] == approx([-10, 0])
    assert sum(feature["properties"]["share"] for feature in features) == approx(1)


def test_geopackage(result, tmp_path):
    cbr_risk.export(result, tmp_path / "s.gpkg")
    with closing(sqlite3.connect(tmp_path / "s.gpkg")) as database:
        assert database.execute("SELECT sum(miles), max(owner) FROM segments").fetchone() == (
            approx(10, rel=1e-4),
            AWKWARD,
        )
        assert database.execute("SELECT srs_id FROM gpkg_contents").fetchone() == (4326,)


def test_kml(result, tmp_path):
    cbr_risk.export(result, tmp_path / "s.kml")
    read, text = gpd.read_file(tmp_path / "s.kml"), (tmp_path / "s.kml").read_text(encoding="utf-8")
    assert read["miles"].astype(float).sum() == approx(10, rel=1e-4)
    assert "<script>" not in read["owner"][0]
    assert len({part[:7] for part in text.split("<styleUrl>#risk")[1:]}) > 1


def test_the_brief_is_one_page(result, tmp_path):
    (tmp_path / "many.csv").write_text("name,lat,lon\n" + f"A school with quite a long name indeed,{stop(1)}\n" * 60)
    crowded = cbr_risk.analyze(result.scenario.updated({"community.receptors": [str(tmp_path / "many.csv")]}))
    (page,) = pages_of(export.render(cbr_risk.spot_brief(crowded, stop(1)), ".pdf"))
    assert "2,3" in page  # 3,000 a square mile on a quarter of pi
    assert "first 7 of 60" in page


@pytest.mark.parametrize("suffix", [".html", ".pdf", ".xlsx"])
def test_reports_without_a_map_or_people(suffix, tmp_path):
    unpeopled = on_lines(
        tmp_path, [[(0, 0), (3, 0)]], [(0, 0), (3, 0)], alternatives={}, mitigation={}, budget={}, service={}
    )
    for case in (Scenario.load(EXAMPLES / "liu-2013.toml"), unpeopled):
        assert len(export.render(cbr_risk.analyze(case), suffix)) > 5000


def test_an_export_never_overwrites_an_input(result):
    with pytest.raises(InputError, match="one of the inputs"):
        cbr_risk.export(result, result.scenario.path_of("lines.geojson"))


def test_a_failed_export_leaves_the_earlier_file(tmp_path, monkeypatch):
    path, mapless = tmp_path / "s.kml", cbr_risk.analyze(on_segments([{"miles": 1, "persons_exposed": 1}]))
    path.write_text("earlier")
    with pytest.raises(InputError, match="segments table"):
        cbr_risk.export(mapless, path)

    def disk_full(self, data):
        self.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(path), "write_bytes", disk_full)
    with pytest.raises(InputError, match="No space left"):
        files.write_whole(path, b"new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("s.kml", "earlier")]
