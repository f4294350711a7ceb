"""Population files: people are conserved, and gaps fall back to the bundled data."""

import numpy as np
import pytest
import rasterio
from builders import MILES_EAST, MILES_NORTH, on_lines, point, scenario, write_features
from pytest import approx
from rasterio.transform import Affine

import cbr_risk
from cbr_risk.errors import ChoiceError, InputError
from cbr_risk.geo.sphere import disc_overlap
from cbr_risk.readers.population import read_population

LINE = [(0, 0), (10, 0)]
ZONE = np.pi / 4


def test_overlap_of_two_unit_discs_a_radius_apart():
    assert disc_overlap(np.array([1.0, 0, 2]), 1, np.ones(3)) == approx(
        [(2 * np.pi / 3 - np.sqrt(3) / 2) / np.pi, 1, 0]
    )


def write_points(path, points, people):
    path.write_text(
        "Lat,Long,Total Population\n" + "".join(f"{p[1]},{p[0]},{n}\n" for p, n in zip(points, people, strict=True))
    )
    return path


def write_grid(path, people, miles_a_cell=0.25):
    place = Affine(miles_a_cell / MILES_EAST, 0, point(-5)[0], 0, -miles_a_cell / MILES_NORTH, point(0, 5)[1])
    shape = {"height": people.shape[0], "width": people.shape[1], "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", driver="GTiff", crs="EPSG:4326", transform=place, nodata=-99999, **shape) as raster:
        raster.write(people.astype("float32"), 1)
    return path


@pytest.mark.parametrize("kind", ["polygons", "points", "grid"])
@pytest.mark.parametrize("radius", [0.5, 1])
def test_even_density_gives_density_times_area(tmp_path, kind, radius):
    case = on_lines(
        tmp_path, [LINE], LINE, [(-5, -5, 4, 5, 1000), (4, -5, 15, 5, 1000)], model={"radius_miles": radius}
    )
    if kind == "points":
        lattice = [point(x, y) for x in np.arange(-4, 14, 0.25) for y in np.arange(-4.1, 4, 0.25)]
        case = case.updated({"route.population": write_points(tmp_path / "p.csv", lattice, [62.5] * len(lattice)).name})
    elif kind == "grid":
        case = case.updated({"route.population": write_grid(tmp_path / "g.tif", np.full((40, 80), 62.5)).name})
    result = cbr_risk.analyze(case)
    assert result.segments["persons_exposed"].to_numpy() == approx(1000 * np.pi * radius**2, rel=0.02)
    assert not result.warnings


def test_a_polygon_beside_the_track_counts_for_the_part_in_the_zone(tmp_path):
    result = cbr_risk.analyze(on_lines(tmp_path, [LINE], LINE, [(-5, 0.25, 15, 5, 1000), (-5, -5, 15, 0.25, 0)]))
    cap = 0.25 * np.arccos(0.5) - 0.25 * np.sqrt(0.25 - 0.25**2)
    assert result.segments["persons_exposed"].to_numpy() == approx(1000 * cap, rel=0.002)


@pytest.mark.parametrize("kind", ["points", "grid"])
def test_people_are_conserved(tmp_path, kind):
    random = np.random.default_rng(0)
    if kind == "points":
        people = random.integers(100, 3000, 40)
        path = write_points(tmp_path / "p.csv", [point(*xy) for xy in random.uniform(-2, 2, (40, 2))], people)
    else:
        people = random.integers(0, 50, (20, 20)).astype(float)
        path = write_grid(tmp_path / "g.tif", np.where(people == 0, -99999, people))
    population, summary = read_population(path)
    everywhere = np.array([[point(x, y)] for x in np.arange(-7, 7, 0.1) for y in np.arange(-7, 7, 0.1)])
    assert population.within(everywhere, 0.5).sum() * 0.01 / ZONE == approx(people.sum(), rel=0.01)
    assert summary.people == people.sum()


def test_a_census_file_covers_its_counties_and_the_rest_falls_back(tmp_path):
    rows = "".join(f"36,029,000100,{n},1000,+42.{880 + 5 * n},-078.{800 + 9 * n}\n" for n in range(8))
    (tmp_path / "erie.txt").write_text(
        "\ufeffSTATEFP,COUNTYFP,TRACTCE,BLKGRPCE,POPULATION,LATITUDE,LONGITUDE\n" + rows, encoding="utf-8"
    )
    bundled = scenario(tmp_path, route={"stops": ["Buffalo, NY", "Albany, NY"]})
    result = cbr_risk.analyze(bundled.updated({"route.population": "erie.txt"}))
    outside = result.segments["county"] != "Erie, NY"
    assert (result.segments["population_source"] == "bundled").equals(outside)
    assert result.segments["persons_exposed"][outside].tolist() == approx(
        cbr_risk.analyze(bundled).segments["persons_exposed"][outside].tolist()
    )
    assert f"does not cover {result.segments['miles'][outside].sum():.0f} of" in result.warnings[0]


def test_two_possible_columns_need_a_choice(tmp_path):
    shape = {"type": "Point", "coordinates": point(0)}
    path = write_features(tmp_path / "p.geojson", [(shape, {"POP2010": 5, "POP2020": 7, "POP_DENSITY": 1})])
    with pytest.raises(ChoiceError, match=r"POP2010, POP2020.*population_column"):
        read_population(path)
    assert read_population(path, "pop2020")[1].people == 7


@pytest.mark.parametrize(
    ("lon_lat", "message"), [((41, -96), "swapped"), ((43, -75), "swapped"), ((75, 43), "minus signs")]
)
def test_slips_in_the_coordinate_columns(tmp_path, lon_lat, message):
    with pytest.raises(InputError, match=message):
        read_population(write_points(tmp_path / "p.csv", [lon_lat], [5]))


def test_a_file_far_from_the_bundled_data_is_questioned(tmp_path):
    (tmp_path / "few.csv").write_text("STATEFP,COUNTYFP,POPULATION,LATITUDE,LONGITUDE\n36,029,40,42.89,-78.8\n")
    result = cbr_risk.analyze(
        scenario(tmp_path, route={"stops": ["Buffalo, NY", "Batavia, NY"], "population": "few.csv"})
    )
    assert "Check that it counts residents" in result.warnings[-1]
