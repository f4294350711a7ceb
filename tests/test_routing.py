"""Places, snapping, paths and segments."""

import networkx as nx
import numpy as np
import pytest
import shapely
from builders import on_lines, scenario, stop
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import cbr_risk
from cbr_risk.errors import ChoiceError, InputError, NoPathError
from cbr_risk.geo.network import bundled_network
from cbr_risk.geo.places import find_place
from cbr_risk.geo.routing import length, shortest_router
from cbr_risk.geo.snapping import Spot
from cbr_risk.studies import corridor, pathfinding

MAIN = [(0, 0), (100, 0)]


def between(*stops):
    return cbr_risk.analyze(scenario(route={"stops": stops}))


@pytest.mark.parametrize(
    ("typed", "label"),
    [("Albany, NY", "Albany, NY"), ("albany new york", "Albany, NY"), (" ALBANY,ny, USA", "Albany, NY"),
     ("Saint Louis, Missouri", "St. Louis, MO"), ("montreal qc", "Montréal, QC"), ("New York, NY", "New York City, NY"),
     ("Chicago", "Chicago, IL"), ("Washington, D.C.", "Washington, DC"), ("Monterrey, Nuevo Leon", "Monterrey, NLE"),
     ("42.652, -73.756", "42.6520, -73.7560"), ("42.652 N 73.756 W", "42.6520, -73.7560")],
)  # fmt: skip
def test_places_as_people_type_them(typed, label):
    assert find_place(typed).label == label


@pytest.mark.parametrize(("typed", "offered"), [("Albany", "Albany, GA"), ("Sirracuse, NY", "Syracuse, NY")])
def test_doubtful_names_list_candidates_that_work(typed, offered):
    with pytest.raises(ChoiceError, match=offered) as caught:
        find_place(typed)
    assert offered in [find_place(candidate).label for candidate in caught.value.candidates]


@pytest.mark.parametrize(
    ("destination", "message"),
    [("-73.756, 42.652", "swapped"), ("-103.6, 48.1", "swapped"), ("42.652, 73.756", "minus sign"),
     ("Honolulu, HI", "from the nearest track"), ("Anchorage, AK", "No path"), ("Buffalo, NY", "same point")],
)  # fmt: skip
def test_stops_that_cannot_work_say_why(destination, message):
    with pytest.raises(InputError, match=message):
        between("Buffalo, NY", destination)


@pytest.mark.parametrize(
    ("stops", "miles"),
    [(("Buffalo, NY", "Syracuse, NY", "Albany, NY"), 292), (("Williston, ND", "Philadelphia, PA"), 1803)],
)
def test_bundled_routes_are_unbroken_half_miles(stops, miles):
    segments = between(*stops).segments
    assert segments["miles"].sum() == approx(miles, rel=0.01)
    assert 0 < segments["miles"].min() <= segments["miles"].max() <= 0.5 + 1e-9
    assert segments["from_mile"].to_numpy()[1:] == approx(segments["to_mile"].to_numpy()[:-1])
    lines = segments.geometry.to_numpy()
    assert shapely.distance(shapely.get_point(lines[:-1], -1), shapely.get_point(lines[1:], 0)).max() < 1e-6
    assert (segments["town"] != "").all()


@given(st.integers(0, 40_000), st.integers(-30, 30), st.floats(0, 1), st.floats(0, 1))
def test_mid_edge_legs_equal_dijkstra_on_a_graph_with_the_edges_split(arc, step, here, there):
    network = bundled_network()
    origin, destination = (Spot(a, share * network.miles[a]) for a, share in ((arc, here), (abs(arc + step), there)))
    if network.component[origin.arc] != network.component[destination.arc]:
        return
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        zip(network.arcs["tail"].tolist(), network.arcs["head"].tolist(), network.miles, strict=True)
    )
    for name, spot in (("from", origin), ("to", destination)):
        tail, head = network.arcs.loc[spot.arc, ["tail", "head"]]
        graph.add_weighted_edges_from([(name, tail, spot.mile), (name, head, network.miles[spot.arc] - spot.mile)])
    if origin.arc == destination.arc:
        graph.add_edge("from", "to", weight=abs(origin.mile - destination.mile))
    expected = nx.dijkstra_path_length(graph, "from", "to")
    assert length(shortest_router(network).leg(origin, destination)) == approx(expected, abs=1e-4)


def test_stops_snap_mid_edge_in_either_direction(tmp_path):
    for stops in ([(10.2, 1), (35.7, -2)], [(35.7, -2), (10.2, 1)]):
        assert cbr_risk.analyze(on_lines(tmp_path, [MAIN], stops)).miles == approx(25.5, rel=1e-4)


def test_a_stop_passes_over_a_nearer_scrap_of_track(tmp_path):
    lines = [MAIN, [(9, 1), (11, 1)]]
    assert cbr_risk.analyze(on_lines(tmp_path, lines, [(10, 0.9), (90, 0)])).miles == approx(80, rel=1e-4)


@pytest.mark.parametrize(("branch", "miles", "notice"), [(3, 100, "without the 3 miles"), (30, 160, "out and back")])
def test_only_a_needless_spur_is_left_out(tmp_path, branch, miles, notice):
    result = cbr_risk.analyze(on_lines(tmp_path, [MAIN, [(50, 0), (50, branch)]], [(0, 0), (50, branch), (100, 0)]))
    assert result.miles == approx(miles, rel=1e-4)
    assert notice in result.warnings[0]


def test_a_round_trip_is_kept(tmp_path):
    assert cbr_risk.analyze(on_lines(tmp_path, [MAIN], [(0, 0), (4, 0), (0, 0)])).miles == approx(8, rel=1e-4)


def test_no_path_gives_the_gap_and_its_width(tmp_path):
    with pytest.raises(NoPathError, match=r"gap of 530 feet \(16\d m\)") as caught:
        cbr_risk.analyze(on_lines(tmp_path, [MAIN, [(50, 0.1), (50, 40)]], [(0, 0), (50, 40)]))
    sides = sorted(caught.value.gap)
    assert np.array(sides) == approx(
        np.array([find_place(stop(50, north)).point[::-1] for north in (0, 0.1)]), abs=1e-6
    )


def test_track_table_sets_attributes_by_mile(tmp_path):
    track = [{"from_mile": 10.1, "to_mile": 20.3, "track_class": 2}, {"from_mile": 90, "to_mile": 140, "mgt": 5}]
    lines = [[*MAIN, {"signals": "CTC", "track_class": 4, "mgt": 30}]]
    result = cbr_risk.analyze(on_lines(tmp_path, lines, MAIN, route={"track": track}))
    miles = result.segments.groupby(["track_class", "signaled", "dense", "speed_mph"])["miles"].sum().to_dict()
    assert miles == approx({(2, 1, 1, 25): 10.2, (4, 1, 0, 30): 10, (4, 1, 1, 30): 79.8}, rel=1e-4)
    assert any("runs to mile 140" in warning for warning in result.warnings)


def test_changing_the_train_recomputes_neither_route_nor_population():
    before = between("Omaha, NE", "Denver, CO")
    misses = pathfinding.find_journey.cache_info().misses, corridor.corridor_along.cache_info().misses
    after = cbr_risk.analyze(before.scenario.updated({"train.speed_mph": 50, "train.trains_per_year": 7}))
    assert (pathfinding.find_journey.cache_info().misses, corridor.corridor_along.cache_info().misses) == misses
    assert after.releases_per_year != before.releases_per_year


def test_thin_or_missing_population_is_never_silent(tmp_path):
    assert "thin" in " ".join(between("Toronto, ON", "Winnipeg, MB").warnings)
    assert "no population data for 100" in " ".join(cbr_risk.analyze(on_lines(tmp_path, [MAIN], MAIN)).warnings)
