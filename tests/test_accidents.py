"""Form 6180.54 files, calibration and accident history."""

import numpy as np
import pytest
import simulation
from builders import scenario
from pytest import approx

import cbr_risk
from cbr_risk import InputError
from cbr_risk.model import fitting
from cbr_risk.readers.accidents import read_accidents, without_narratives
from cbr_risk.studies import history
from cbr_risk.studies.worksheet import worksheet

HEADERS = {
    "legacy": "RAILROAD,INCDTNO,RR3,INCDTNO3,YEAR4,IMO,DAY,TYPE,TYPTRK,TYPEQ,TYPRR,LOADF2,EMPTYF2,"
    "Latitude,Longitud,NARR1",
    "display": "Reporting Railroad Code,Accident Number,Maintenance Railroad Code,Maintenance Accident Number,Year,"
    "Accident Month,Day,Accident Type Code,Track Type Code,Equipment Type Code,Class Code,Derailed Loaded Freight Cars,"
    "Derailed Empty Freight Cars,Latitude,Longitude,Narrative",
    "api": "reportingrailroadcode,accidentnumber,maintenancerailroadcode,maintenanceaccidentnumber,year,accidentmonth,"
    "day,accident_type_code,track_type_code,equipment_type_code,classcode,derailedloadedfreightcars,"
    "derailedemptyfreightcars,latitude,longitude,narrative",
}
REPORTS = [
    'CSX,001,CSX,001,2015,03,05,01,1,1,1,8,2,0,0,"PRIVATE, é\nWORDS"',
    "ATK,77,CSX,001,2015,03,05,01,1,2,6,0,0,42.8829,78.8404,",  # the same accident, which only this report locates
    "IC,2,IC,2,2015,04,01,01,1,1,6,4,0,41.0,-88.0,",  # Class I, though not coded so
    "KRR,3,KRR,3,2015,04,02,01,1,1,3,30,0,999,-88.0,",
    "UP,4,UP,4,2015,04,03,01,2,7,1,1,2,,,",
    "UP,5,UP,5,2015,04,04,07,1,1,1,9,0,42.8829,-78.8404,",
]


def write(tmp_path, style="legacy", encoding="utf-8"):
    path = tmp_path / f"{style}.txt"
    path.write_bytes("".join([HEADERS[style] + "\r\n", *(row + ",\r\n" for row in REPORTS)]).encode(encoding))
    return path


@pytest.mark.parametrize(("style", "encoding"), [("legacy", "cp1252"), ("display", "utf-8-sig"), ("api", "utf-16")])
def test_every_naming_gives_the_same_counts(tmp_path, style, encoding):
    path = write(tmp_path, style, encoding)
    result = cbr_risk.calibrate([path, path])
    assert (result.mainline["records"], result.mainline["mean_cars_derailed"]) == (2, 7)
    assert (result.switching["records"], result.switching["mean_cars_derailed"]) == (1, 3)
    assert "so it is not used for severity" in " ".join(result.warnings)
    assert "PRIVATE" not in read_accidents([path]).reports.to_csv() + without_narratives(path).decode()


def test_another_kind_of_file_is_refused(tmp_path):
    (tmp_path / "x.csv").write_text("name,latitude\na,1\n")
    with pytest.raises(InputError, match=r"Form 6180\.54"):
        cbr_risk.calibrate([tmp_path / "x.csv"])


def test_history_has_one_row_an_accident(tmp_path):
    path = write(tmp_path)
    result = cbr_risk.analyze(
        scenario(route={"stops": ["Buffalo, NY", "Albany, NY"]}, community={"accidents": [str(path)]})
    )
    near = history.derailments_near(result, read_accidents([path]))
    assert near[["date", "railroad", "cars_derailed"]].to_numpy().tolist() == [["2015-03-05", "CSX", 10]]
    assert worksheet({"Ours": result}).loc["incidents", "Ours"].startswith("1 derailment of any traffic")


def test_calibration_recovers_the_parameters_that_records_were_simulated_with(tmp_path, monkeypatch):
    monkeypatch.setattr(simulation, "DRAWS", 400)
    random, rows = np.random.default_rng(5), []
    for mph in (10, 25, 40, 55):
        for cars, tons in ((40, 60), (60, 130), (120, 90)):
            weights = [212] * 2 + [tons] * cars
            derailed, released = simulation.mainline(random, [0] * 2 + [0.15] * cars, weights, mph, correlation=0.3)
            for off, lost in zip(derailed, released, strict=True):
                counts = (off.argmax() + 1, off[:2].sum(), off[2:].sum(), off[2:].sum(), lost.sum())
                rows.append(f"UP,1,1,1,0,2,{cars // 2},{cars // 2},{cars * tons},{mph},{','.join(map(str, counts))}")
    header = "RAILROAD,TYPE,TYPTRK,TYPEQ,EMPTYF2,HEADEND1,LOADF1,EMPTYF1,TONS,TRNSPD,"
    header += "POSITON1,HEADEND2,LOADF2,CARSDMG,CARSHZD"
    (tmp_path / "made-up.csv").write_text("\n".join([header, *rows]))
    result = cbr_risk.calibrate([tmp_path / "made-up.csv"])
    found = result.estimates.set_index("parameter")
    truth = {
        "a": 0.7842,
        "b": 1.1002,
        "intercept": -0.952,
        "speed_mph": -0.0306,
        "vehicles_behind": -0.0018,
        "tons_per_vehicle": -0.00239,
        "at 26 mph, all cars (not applied)": 0.15,
        "speed exponent": 1,
        "correlation given speed (not applied)": 0.3,
    }
    for name, value in truth.items():
        assert abs(found.loc[name, "fitted"] - value) < 3.5 * found.loc[name, "standard_error"] < 1.5 * abs(value), name

    result.save(tmp_path / "fit.toml")
    published = scenario(tmp_path, train={"service": "manifest"})
    before, after = (
        cbr_risk.derailment(case).to_dict() for case in (published, published.updated({"model.parameters": "fit.toml"}))
    )
    assert (before["parameters"], after["parameters"]) == ("published", "refitted to FRA records")
    assert after["mean_cars_releasing"] == approx(before["mean_cars_releasing"], rel=0.1)
    assert after["mean_cars_releasing"] != before["mean_cars_releasing"]


def test_standard_errors_match_the_spread_of_repeated_fits():
    random = np.random.default_rng(6)
    fits = [fitting.fit_point(np.ceil(random.beta(0.8, 1.1, 500) * 100), np.full(500, 100.0)) for _ in range(80)]
    assert np.mean([fit.errors for fit in fits], axis=0) == approx(
        np.std([fit.values for fit in fits], axis=0), rel=0.25
    )
