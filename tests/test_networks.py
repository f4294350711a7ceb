"""Network files: formats, schemas and how lines are joined."""

import shutil
import zipfile

import geopandas as gpd
import pytest
import shapely
from builders import on_lines, point, scenario, stop, write_features, write_lines
from pytest import approx

import cbr_risk
from cbr_risk.errors import ChoiceError, InputError, NoPathError
from cbr_risk.readers import network as reader
from cbr_risk.sections import NetworkOptions

WEST_EAST, SOUTH_NORTH = [(0, 0), (20, 0)], [(10, -10), (10, 10)]


def summary_of(path, **options):
    return reader.read_network(path, NetworkOptions(**options))[1]


@pytest.fixture
def tee():
    """A 20-mile line, and a 10-mile one that ends on its middle; 3D, multi-part, with a null and a collapsed line."""
    main = shapely.MultiLineString([[[*point(0), 5], [*point(7), 5]], [[*point(7), 5], [*point(20), 5]]])
    shapes = [
        main,
        shapely.LineString([[*point(10, 10), 0], [*point(10), 0]]),
        None,
        shapely.LineString([[*point(3), 0]] * 2),
    ]
    return gpd.GeoDataFrame({"Owner": ["A", "B", "C", "D"]}, geometry=shapes, crs=4326)


def write_as(frame, path):
    kind = path.name.split(".", 1)[1]
    if kind == "csv":
        frame.to_wkt(rounding_precision=-1).to_csv(path, index=False)
    elif kind == "parquet":
        frame.to_crs(32629).to_parquet(path)
    elif kind in ("kml", "kmz"):
        frame.iloc[:2].to_file(path, driver="LIBKML")
    elif kind == "gdb":
        frame.to_crs(32629).to_file(
            path, driver="OpenFileGDB", geometry_type="MultiLineString Z", promote_to_multi=True
        )
    elif kind.endswith("zip"):
        (path.parent / "inside").mkdir()
        write_as(frame, path.parent / "inside" / path.stem)
        shutil.make_archive(path.with_suffix(""), "zip", path.parent, "inside")
    else:
        frame.to_crs(32629).to_file(path, driver="GeoJSON" if kind == "json" else None)
    return path


@pytest.mark.parametrize(
    "kind", ["shp", "shp.zip", "geojson", "json", "gpkg", "gdb", "gdb.zip", "parquet", "kml", "kmz", "csv"]
)
def test_every_format_gives_the_same_route(tmp_path, tee, kind):
    path = write_as(tee, tmp_path / f"rail.{kind}")
    result = cbr_risk.analyze(scenario(route={"network": str(path), "stops": [stop(0), stop(10, 10)]}))
    assert result.segments.groupby("owner")["miles"].sum().to_dict() == approx({"A": 10, "B": 10}, rel=1e-3)


def test_crossing_lines_join_only_when_asked(tmp_path):
    crossing = on_lines(tmp_path, [WEST_EAST, SOUTH_NORTH], [(0, 0), (10, 10)])
    with pytest.raises(NoPathError):
        cbr_risk.analyze(crossing)
    assert cbr_risk.analyze(crossing.updated({"network.join_crossings": True})).miles == approx(20, rel=1e-4)


def test_a_gap_is_bridged_within_the_tolerance_only(tmp_path):
    path = write_lines(tmp_path / "gap.geojson", WEST_EAST, [(10, 0.03), (10, 10)])  # 48 m
    assert len(summary_of(path).parts) == 2
    assert summary_of(path, snap_meters=60).parts == approx([30], rel=1e-4)


def test_a_bridge_that_starts_near_another_line_does_not_join_it(tmp_path):
    over = [[(10, -10), (10, -0.01)], [(10, -0.01), (10, 0.01)], [(10, 0.01), (10, 10)]]
    assert summary_of(write_lines(tmp_path / "bridge.geojson", WEST_EAST, *over)).parts == approx([20, 20], rel=1e-4)


def test_lines_shorter_than_the_tolerance_keep_their_length(tmp_path):
    lines = [[(step * 0.005, 0), (step * 0.005 + 0.005, 0)] for step in range(200)]
    assert cbr_risk.analyze(on_lines(tmp_path, lines, [(0, 0), (1, 0)])).miles == approx(1, rel=1e-3)


def narn(tail, head, net="M", owner="BNSF", **more):
    return {
        "FRFRANODE": tail,
        "TOFRANODE": head,
        "NET": net,
        "RROWNER1": owner,
        "TRKRGHTS1": None,
        "TRKRGHTS2": None,
    } | more


NARN = [
    [(0, 0), (10, 0), narn(1, 2, TRKRGHTS2="UP")],
    [(10, 0), (18, 0), narn(2, 3, "Y")],
    [(10, 0), (14, 3), (18, 0), narn(2, 3)],
    [(10, 0), (10, -2), (18, -2), (18, 0), narn(2, 3, owner="UP")],
    [(30, 0), (18, 0), narn(3, 4, TRKRGHTS1="UP")],  # drawn against its node numbers
    [(30, 0), (31, 1), (31, -1), (30, 0), narn(4, 4)],
    [(0, 0), (30, 0), narn(1, 4, "A")],
]


@pytest.mark.parametrize(("railroads", "miles"), [([], 28), (["up"], 30)])
def test_narn_prefers_main_track_and_keeps_parallel_arcs(tmp_path, railroads, miles):
    result = cbr_risk.analyze(on_lines(tmp_path, NARN, [(0, 0), (26, 0)], route={"railroads": railroads}))
    assert result.miles == approx(miles, rel=1e-4)
    summary = summary_of(tmp_path / "lines.geojson")
    assert (summary.schema, summary.dropped_miles) == ("FRA NARN", approx({"abandoned": 30}, rel=1e-4))


def test_an_unknown_railroad_lists_the_known_ones(tmp_path):
    with pytest.raises(InputError, match=r"no track belongs to CSX\. Use BNSF, UP"):
        cbr_risk.analyze(on_lines(tmp_path, NARN, [(0, 0), (26, 0)], route={"railroads": ["CSX"]}))


def test_ntad_signal_and_density_codes(tmp_path):
    codes = [("CTC", 4), ("MAN", 3), ("NUL", 0), ("ABS", 0)]
    lines = [
        [(at, 0), (at + 1, 0), narn(at + 1, at + 2, SIGSYS=system, DEN09CODE=code)]
        for at, (system, code) in enumerate(codes)
    ]
    network, summary = reader.read_network(write_lines(tmp_path / "ntad.geojson", *lines), NetworkOptions())
    assert network.arcs[["signaled", "dense"]].fillna(-1).to_numpy().tolist() == [[1, 1], [0, 0], [-1, -1], [1, -1]]
    assert (summary.known["signals"], summary.known["density"]) == approx((0.75, 0.5))
    assert "not been confirmed" in " ".join(summary.notes)


def test_openstreetmap_tags(tmp_path):
    tags = [
        {"railway": "rail", "maxspeed": "40 mph", "operator": "CSX"},
        {"railway": "rail", "maxspeed": "80", "service": "yard"},
        {"railway": "disused"},
        {"railway": "subway"},
    ]
    path = write_lines(tmp_path / "osm.geojson", *([(at, 0), (at + 1, 0), tag] for at, tag in enumerate(tags)))
    network, summary = reader.read_network(path, NetworkOptions())
    assert network.arcs["speed_mph"].tolist() == approx([40, 49.71], abs=0.01)
    assert (network.arcs["owner"][0], network.arcs["penalty"].tolist()) == ("CSX", [1, 3])
    assert (summary.schema, set(summary.dropped_miles)) == (
        "OpenStreetMap",
        {"out of service", "not a freight railway"},
    )


def test_a_guess_can_be_corrected(tmp_path):
    path = write_lines(tmp_path / "own.geojson", [*WEST_EAST, {"Class": 1, "Q": 4, "Company": "A"}])
    assert summary_of(path).columns == {"owner": "Company"}
    network, summary = reader.read_network(path, NetworkOptions(columns={"track_class": "Q", "owner": ""}))
    assert (network.arcs["track_class"][0], summary.columns) == (4, {"track_class": "Q"})


def test_reopening_comes_from_the_cache(tmp_path, tee):
    path, steps = write_as(tee.assign(Owner="cached"), tmp_path / "rail.gpkg"), []
    first, again = (reader.read_network(path, NetworkOptions(), lambda _, step: steps.append(step)) for _ in range(2))
    assert steps.count("Reading the file") == 1
    assert (again[1], again[0].points.tolist()) == (first[1], first[0].points.tolist())


@pytest.mark.parametrize(
    ("missing", "message"),
    [(".shx", r"lacks its \.shx"), (".dbf", r"lacks its \.dbf"), (".prj", "no .prj.*network.crs")],
)
def test_incomplete_shapefiles(tmp_path, tee, missing, message):
    path = write_as(tee, tmp_path / "rail.shp")
    path.with_suffix(missing).unlink()
    with pytest.raises(InputError, match=message):
        summary_of(path)
    if missing == ".prj":
        assert summary_of(path, crs="EPSG:32629").miles == approx(30, rel=1e-3)


def test_points_are_not_a_network(tmp_path):
    with pytest.raises(InputError, match="holds points, but lines are needed"):
        summary_of(write_features(tmp_path / "p.geojson", [({"type": "Point", "coordinates": point(0)}, {})]))


def test_several_layers_need_a_choice(tmp_path, tee):
    for layer, rows in (("rail", 2), ("roads", 1)):
        tee.iloc[:rows].to_file(tmp_path / "two.gpkg", layer=layer)
    with pytest.raises(ChoiceError, match="rail, roads"):
        summary_of(tmp_path / "two.gpkg")
    assert summary_of(tmp_path / "two.gpkg", layer="roads").miles == approx(20, rel=1e-3)


@pytest.mark.parametrize("kind", ["shp.zip", "geojson", "gpkg", "parquet", "kml", "kmz"])
def test_a_file_cut_short_gets_a_message(tmp_path, tee, kind):
    path = write_as(tee, tmp_path / f"rail.{kind}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=r"rail\..* again"):
        summary_of(path)


def test_a_mac_zip_with_a_readme(tmp_path, tee):
    path = write_as(tee, tmp_path / "rail.shp.zip")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("__MACOSX/inside/._rail.shp", "fork")
        archive.writestr("readme.txt", "About this file")
        archive.writestr("metadata.json", "{}")
    assert summary_of(path).miles == approx(30, rel=1e-3)
