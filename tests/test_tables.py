"""Track charts, segment tables and the other spreadsheets, as people save them."""

import gzip

import openpyxl
import pytest
from builders import scenario
from pytest import approx

import cbr_risk
from cbr_risk import InputError
from cbr_risk.readers import track
from cbr_risk.readers.receptors import read_receptors

CLEAN = "from_mile,to_mile,track_class,signaled,mgt,speed_mph\n0,12.5,4,yes,25.5,40\n12.5,1200,1,no,,\n"
EXPECTED = [
    {"from_mile": 0, "to_mile": 12.5, "track_class": 4, "signaled": True, "mgt": 25.5, "speed_mph": 40},
    {"from_mile": 12.5, "to_mile": 1200, "track_class": 1, "signaled": False},
]


def rows_of(tmp_path, content, read=track.read_track):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return [row.model_dump(exclude_none=True) for row in read(path)[0]]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\n"),
        gzip.compress(CLEAN.encode(), mtime=0),
        ("Tronçon Montréal, révisé\n\n" + CLEAN.replace("\n", "\n\n,,,,,\n")).encode("cp1252"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN + "Total,1200\nSource: timetable 7\n",
        "Begin MP,End MP,FRA Class,Method of Operation,Annual Tonnage (MGT),Max Speed (mph),Remarks\n"
        '0,12.5,Class 4,CTC,25.5 MGT,40 mph,ok\n12.5,"1,200",Excepted,Dark,n/a,-,\n',
    ],
)
def test_track_charts_as_really_saved(tmp_path, content):
    assert rows_of(tmp_path, content) == EXPECTED


def test_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Cover"])
    sheet = book.create_sheet("Chart")
    for row in (["Track chart"], [], [None, "From Mile", "To Mile", "Class", "Signals", "MGT", "Speed"],
                [None, 0, 12.5, 4, True, 25.5, 40], [None, "12.5", 1200, "X", "N"]):  # fmt: skip
        sheet.append(row)
    book.save(tmp_path / "chart.xlsx")
    assert rows_of(tmp_path, (tmp_path / "chart.xlsx").read_bytes()) == EXPECTED


def test_merged_cells_hold_for_each_row_and_a_second_chart_is_not_passed_over_silently(tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("East")):
        for row in (["BMP", "EMP", "Trk Cls", "Traffic (trains/day)"], [0, 5, 3, 30], [5, 9]):
            sheet.append(row)
        sheet.merge_cells("C2:C3")
    book.save(tmp_path / "chart.xlsx")
    result = cbr_risk.analyze(scenario(tmp_path, route={"stops": ["Utica, NY", "Rome, NY"], "track": "chart.xlsx"}))
    assert result.segments.query("track_class == 3")["miles"].sum() == approx(9)
    assert result.segments["dense"].isna().all()
    assert "the sheets East" in result.warnings[0]
    assert "the columns Traffic (trains/day)" in result.warnings[1]


def test_a_row_of_units_under_the_header(tmp_path):
    rows = rows_of(tmp_path, "From,To,Class,Speed\nkm,km,,km/h\n0,16.09344,3,80.4672\n")
    assert rows == [approx({"from_mile": 0, "to_mile": 10, "track_class": 3, "speed_mph": 50})]


def test_kilometres_and_density_bounds(tmp_path):
    rows = rows_of(
        tmp_path, "From (km),To (km),Speed (km/h),Density,Class\n0,16.09344,80.4672,>20,7\n20,30,,<20,\n40,50,,5-10,\n"
    )
    assert rows[0] == approx({"from_mile": 0, "to_mile": 10, "speed_mph": 50, "dense": True, "track_class": 5})
    assert [row["dense"] for row in rows[1:]] == [False, False]


@pytest.mark.parametrize(
    "text",
    [
        'miles,population\n1.5,"2,430"\n',
        "miles;people\n1,5;2.430\n",
        "miles;people\n1.5;2.430\n",
        "Length (mi);Persons\n1,5;2 430\n",
    ],
)
def test_thousands_in_a_segments_table(tmp_path, text):
    assert rows_of(tmp_path, text, track.read_segments) == [{"miles": 1.5, "persons_exposed": 2430}]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("0,10,4\n5,20,3\n", "row 3: miles 5 to 20 overlap row 2"),
        ("0,10,4\n\n30,20,3\n", "row 4: the range 30 to 20 is reversed"),
        ("0,10,fast\n10,x,3\n", '(?s)row 2: "fast" under class is not a track class.*row 3: "x" under to'),
        ("0,,4\n", "row 2: to_mile: is missing"),
        ("0,10,5,4\n", "row 2 has 4 cells"),
        ("", "no rows"),
    ],
)
def test_faults_are_reported_by_row(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        rows_of(tmp_path, "from,to,class\n" + body)


@pytest.mark.parametrize(
    ("text", "message"),
    [("from;to;class\n0;1,250;4\n", "thousands or a decimal"), ("from,to,mgt\n0,1,10-30\n", "both sides of 20"),
     ("a,b\n1,2\n", "no column for from_mile"), ("from,to,class,Class\n0,1,2,3\n", "two columns"), ("", "is empty"),
     ("from,to,class\n" + "0,1,2\n" * 50_001, "limit of 50,000 rows")],
    ids=range(6),
)  # fmt: skip
def test_doubt_is_refused_rather_than_guessed(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        rows_of(tmp_path, text)


def test_the_templates_can_be_read(tmp_path):
    assert len(rows_of(tmp_path, track.TRACK_TEMPLATE)) == 3
    assert len(rows_of(tmp_path, track.SEGMENTS_TEMPLATE, track.read_segments)) == 2


def test_receptors_leave_out_closed_and_unplaced_rows(tmp_path):
    path = tmp_path / "hospitals.csv"
    path.write_text(
        "X,Y,NAME,STATUS,LATITUDE,LONGITUDE,BEDS\n9e6,5e6,A,OPEN,42,-73,-999\n1,1,B,CLOSED,42,-73,5\n1,1,C,OPEN,,,5\n1,1,D,OPEN,43,-74,20\n"
    )
    table, notes = read_receptors(path)
    assert table[["name", "size", "lon", "lat"]].to_numpy().tolist() == [["A", "", -73, 42], ["D", "20 beds", -74, 43]]
    assert len(notes) == 2


def test_a_track_file_that_is_edited_is_read_again(tmp_path):
    scenario = cbr_risk.Scenario.example().updated({"route.track": tmp_path / "track.csv"})
    for written, expected in (("2", 2), ("Class 4", 4)):
        (tmp_path / "track.csv").write_text(f"from_mile,to_mile,track_class\n0,10,{written}\n")
        assert cbr_risk.analyze(scenario).segments["track_class"].iloc[0] == expected
