"""Public files as their publishers give them. CONTRIBUTING.md lists what the folder holds."""

import numpy as np
import pandas as pd
import pytest
from builders import scenario
from pytest import approx
from scipy.spatial import cKDTree

import cbr_risk
from cbr_risk.errors import ChoiceError
from cbr_risk.model.parameters import PUBLISHED
from cbr_risk.readers.population import read_population


@pytest.mark.parametrize(
    ("network", "state", "stops", "miles", "tolerance"),
    [
        ("ms_rails_mstm.zip", 28, ["32.299, -90.191", "32.364, -88.696"], 92.0, 0.01),
        ("bnsf_rail_il.geojson", 17, ["41.760, -88.310", "40.944, -90.364"], 128.8, 0.01),
        # Against the straight line, which the track can exceed by only so much.
        ("Indiana_Rail_Network_Lines.csv", 18, ["Indianapolis, IN", "Terre Haute, IN"], 71 * 1.07, 0.07),
        ("nebraska_railroads.geojson", 31, ["Omaha, NE", "North Platte, NE"], 251 * 1.1, 0.1),
    ],
)
def test_networks_with_their_states_block_groups(real_data, network, state, stops, miles, tolerance):
    route = {
        "stops": stops,
        "network": f"networks/{network}",
        "population": f"population/CenPop2020_Mean_BG{state}.txt",
    }
    result = cbr_risk.analyze(scenario(real_data, route=route))
    assert result.miles == approx(miles, rel=tolerance)
    assert (result.segments["population_source"] == "your file").all()
    assert (result.segments["persons_exposed"] == 0).mean() < 0.05


def test_new_yorks_tracts_and_block_groups_hold_the_2020_census_count(real_data):
    for name in ("TR36.txt", "CenPop2020_Mean_BG36.txt"):
        assert read_population(real_data / "population" / name)[1].people == 20_201_249


def test_tract_polygons_ask_which_column(real_data):
    path = real_data / "population" / "GIS_CensusTract.zip"
    with pytest.raises(ChoiceError) as caught:
        read_population(path)
    assert caught.value.candidates == ("POPULAT10", "POPULAT11")
    route = {
        "stops": ["Bay St. Louis, MS", "Pascagoula, MS"],
        "network": str(real_data / "networks" / "ms_rails_mstm.zip"),
        "population": str(path),
        "population_column": "POPULAT11",
    }
    assert set(cbr_risk.analyze(scenario(route=route)).segments["population_source"]) == {"your file", "bundled"}


@pytest.mark.parametrize("stops", [("Williston, ND", "Philadelphia, PA"), ("Chicago, IL", "New Orleans, LA")])
def test_bundled_population_is_within_a_quarter_of_a_plain_count_of_block_groups(real_data, stops):
    groups = pd.read_csv(real_data / "population" / "CenPop2020_Mean_BG.txt.gz")
    segments = cbr_risk.analyze(scenario(route={"stops": stops})).segments

    def in_space(lon, lat):
        lon, lat = np.radians(lon), np.radians(lat)
        return 3958.8 * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    near = cKDTree(in_space(groups["LONGITUDE"], groups["LATITUDE"])).query_ball_point(
        in_space(segments["lon"], segments["lat"]), 0.5
    )
    counted = [groups["POPULATION"].to_numpy()[rows].sum() for rows in near]
    assert segments["persons_exposed"] @ segments["miles"] == approx(counted @ segments["miles"].to_numpy(), rel=0.25)


def test_hospitals(real_data):
    case = scenario(
        real_data, route={"stops": ["Buffalo, NY", "Albany, NY"]}, community={"receptors": ["receptors/Hospitals.csv"]}
    )
    found = cbr_risk.receptors_at_risk(cbr_risk.analyze(case))
    assert "LITTLE FALLS HOSPITAL" in found["name"].tolist()
    assert found["miles_away"].max() <= 0.5


def test_fra_records(real_data):
    result = cbr_risk.calibrate(sorted((real_data / "accidents").glob("201?.txt")))
    assert (result.mainline["records"], round(result.mainline["mean_cars_derailed"], 2)) == (1547, 9.09)
    assert (result.switching["records"], round(result.switching["mean_cars_derailed"], 2)) == (2082, 3.64)
    correlation = result.estimates.set_index("parameter").loc["correlation (not applied)"]
    assert (correlation["records"], correlation["fitted"]) == (255, approx(0.33, abs=0.01))
    assert result.parameters.switching_counts == PUBLISHED.switching_counts


def test_fra_records_under_todays_names(real_data):
    path = real_data / "accidents" / "Indiana_Accidents_Since_2011_v2.csv"
    table = pd.read_csv(path).set_axis(pd.read_csv(path).columns.str.replace(" ", ""), axis=1)
    expected = table.query(
        "AccidentTypeCode == 1 and TrackTypeCode == 1 and EquipmentTypeCode == '1' and ReportingRailroadCode in "
        "['CSX', 'NS', 'WC', 'GTW'] and DerailedLoadedFreightCars + DerailedEmptyFreightCars > 0"
    )
    assert cbr_risk.calibrate([path]).mainline["records"] == len(expected) > 30
