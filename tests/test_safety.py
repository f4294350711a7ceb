"""An upload is data: it cannot reach other files or a URL, outgrow the limits, or be seen by another visitor."""

import gzip
import hashlib
import http.server
import json
import sqlite3
import threading
import zipfile
from types import SimpleNamespace

import geopandas as gpd
import pytest
from builders import write_lines

import cbr_risk
from cbr_risk import InputError
from cbr_risk.readers import limits
from cbr_risk.readers.network import read_network
from cbr_risk.readers.population import read_population
from cbr_risk.readers.track import read_track
from cbr_risk.sections import NetworkOptions
from cbr_risk.studies.inputs import accidents_of
from cbr_risk.ui.workspace import Workspace


@pytest.fixture
def other_file(tmp_path):
    return write_lines(tmp_path / "other.geojson", [(0, 0), (1, 0)])


def upload(name, data):
    return SimpleNamespace(name=name, size=len(data), getvalue=lambda: data)


@pytest.mark.parametrize("suffix", [".vrt", ".geojson", ".json", ".gpkg", ".kml", ".csv", ".parquet"])
def test_virtual_sources_are_refused_under_any_name(tmp_path, other_file, suffix):
    path = tmp_path / f"lines{suffix}"
    path.write_text(
        "<OGRVRTDataSource><OGRVRTLayer "
        f'name="other"><SrcDataSource>{other_file}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>'
    )
    with pytest.raises(InputError):
        read_network(path, NetworkOptions())


def test_a_virtual_raster_is_refused(tmp_path):
    (tmp_path / "people.tif").write_text(
        '<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand band="1"/></VRTDataset>'
    )
    with pytest.raises(InputError, match="not a GeoTIFF"):
        read_population(tmp_path / "people.tif")


@pytest.mark.parametrize("key", ['"crs"', '"\\u0063rs"'])
def test_a_linked_crs_is_not_fetched(tmp_path, other_file, key):
    asked = []

    class Listener(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with http.server.HTTPServer(("127.0.0.1", 0), Listener) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        link = json.dumps({"type": "link", "properties": {"href": f"http://127.0.0.1:{server.server_port}/crs"}})
        (tmp_path / "linked.geojson").write_text(f"{{{key}: {link}, {other_file.read_text()[1:]}")
        with pytest.raises(InputError):
            read_network(tmp_path / "linked.geojson", NetworkOptions())
        server.shutdown()
    assert not asked


def test_a_geopackage_with_a_virtual_table_is_refused(tmp_path, other_file):
    gpd.read_file(other_file).to_file(tmp_path / "lines.gpkg")
    database = sqlite3.connect(tmp_path / "lines.gpkg")
    database.execute("PRAGMA writable_schema = 1")
    sql = f"CREATE VIRTUAL TABLE linked USING VirtualOGR('{other_file}')"
    database.execute("INSERT INTO sqlite_master VALUES ('table', 'linked', 'linked', 0, ?)", (sql,))
    database.commit()
    database.close()
    with pytest.raises(InputError, match="not a plain GeoPackage"):
        read_network(tmp_path / "lines.gpkg", NetworkOptions())


def test_paths_in_an_archive_cannot_leave_it(tmp_path, other_file):
    with zipfile.ZipFile(tmp_path / "lines.zip", "w") as archive:
        archive.writestr("../escaped.geojson", other_file.read_text())
    with pytest.raises(InputError, match="leads outside"):
        read_network(tmp_path / "lines.zip", NetworkOptions())


def test_sizes_beyond_the_limits_are_refused(tmp_path):
    with (tmp_path / "huge.geojson").open("wb") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 2,000 MB"):
        read_network(tmp_path / "huge.geojson", NetworkOptions())
    with zipfile.ZipFile(tmp_path / "swells.zip", "w") as archive:
        archive.writestr("lines.geojson", "{}")
        archive.infolist()[0].file_size = limits.MAX_UNPACKED_BYTES + 1
    with pytest.raises(InputError, match="unpacks to over the limit of 4,000 MB"):
        read_network(tmp_path / "swells.zip", NetworkOptions())
    (tmp_path / "swells.csv.gz").write_bytes(gzip.compress(b"0" * 60_000_000, 1))
    with pytest.raises(InputError, match="unpacks to over the limit of 50 MB"):
        read_track(tmp_path / "swells.csv.gz")


@pytest.mark.parametrize(
    "written", ["{path}", "../../../../../../../../..{path}", "download:../../../..{path}", "/vsizip/{path}"]
)
def test_an_uploaded_scenario_reaches_no_other_file(tmp_path, written):
    (tmp_path / "secret.csv").write_text("miles,persons_exposed\n1,1\n")
    text = f"[route]\nsegments = '{written.format(path=tmp_path / 'secret.csv')}'"
    with pytest.raises(InputError, match="is missing"):
        cbr_risk.analyze(Workspace("visitor").open(upload("s.toml", text.encode())))


def test_a_kept_accident_file_has_no_narrative_but_its_original_checksum():
    data, workspace = b"TYPE,Latitude,Longitud,NARR1\n01,43,-75,PRIVATE\n", Workspace("historian")
    workspace.stage("records", [upload("2015.txt", data)])
    workspace.accept("records", ["2015.txt"])
    scenario = workspace.open(upload("s.toml", b"[community]\naccidents = ['2015.txt']"))
    assert not [path for path in workspace.folder.rglob("*.txt") if b"PRIVATE" in path.read_bytes()]
    assert scenario.current_checksums() == {"2015.txt": hashlib.sha256(data).hexdigest()}
    assert accidents_of(scenario).reports["lat"].tolist() == [43]


def test_uploads_stay_with_their_visitor():
    mine, theirs = Workspace("mine"), Workspace("theirs")
    mine.stage("table", [upload("../../route.csv", b"miles,persons_exposed\n3,1\n")])
    mine.accept("table")
    assert cbr_risk.analyze(mine.open(upload("s.toml", b"[route]\nsegments = 'route.csv'"))).miles == 3
    with pytest.raises(InputError, match="is missing"):
        cbr_risk.analyze(theirs.open(upload("s.toml", f"[route]\nsegments = '{mine.uploads / 'route.csv'}'".encode())))
