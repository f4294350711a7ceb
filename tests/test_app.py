"""The app, as each of its users would drive it."""

import io
import re

import pypdf
import pytest
import stand_in
from browser import Visitor, expect, launch, running_app
from builders import EXAMPLES, point, stop, write_features, write_lines
from playwright.sync_api import sync_playwright
from pytest import approx

import cbr_risk
from cbr_risk import Scenario

AWKWARD = "<img src=x onerror=alert(1)> `${alert(1)}` {{7*7}} \\ **b** ![](http://example.invalid/x) :red[c] </script>"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="module")
def url(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("app")
    with (
        stand_in.serving() as service,
        running_app(folder, service.environment | {"CBR_RISK_CACHE": str(folder)}) as address,
    ):
        yield address


@pytest.fixture
def user(browser, url):
    visitor = Visitor(browser, url)
    yield visitor
    visitor.context.close()
    assert (visitor.outside, visitor.errors) == ([], [])


def saved(user, folder):
    if not user.page.get_by_role("button", name="Save scenario").is_visible():
        user.clicks("Save or open")
    return Scenario.load(user.downloads("Save scenario", folder))


def test_first_visit_change_a_stop_read_a_popup_and_open_the_report(user, tmp_path):
    user.sees("Buffalo, NY – Syracuse, NY – Albany, NY")
    user.sees("The track data is illustrative")
    user.types("Origin", "Williston, ND")
    user.presses("✕")
    user.types("Destination", "philadelphia pennsylvania")
    expected = cbr_risk.analyze(Scenario.from_dict({"route": {"stops": ["Williston, ND", "Philadelphia, PA"]}}))
    user.sees(f"these 1,803 miles, expect one release every {expected.years_between_releases:.2f} years")

    segment = expected.segments.query("town == 'Minot, ND' and miles > 0.4").iloc[2]
    words = (f"Near Minot, ND.*{segment['from_mile']:.2f} to", "average assumed", f"Rank\\s*{segment['rank']:,} of")

    def read_popup():
        popup = user.clicks_map(segment["lat"], segment["lon"]).locator(".leaflet-popup-content")
        for pattern in words:
            expect(popup).to_contain_text(re.compile(pattern))

    read_popup()
    user.page.reload()
    user.sees("Williston, ND – Philadelphia, PA")
    user.page.goto(user.downloads("HTML report", tmp_path).as_uri())
    expect(user.page.locator("h1")).to_have_text("Williston, ND – Philadelphia, PA")
    assert user.page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    read_popup()


def test_hotspots_zoom_panning_is_free_and_clicks_set_stops(user):
    user.chooses("Zoom to a hotspot", "Syracuse")
    user.map().wait_for_function("cbrMap.getZoom() > 9 && Math.abs(cbrMap.getCenter().lng + 76.15) < 0.1")
    user.page.evaluate(
        """() => { window.runs = 0; new MutationObserver(() => window.runs++).observe(
        document.querySelector('[data-testid=stApp]'), {attributeFilter: ['data-test-script-state']}); }"""
    )
    user.map().evaluate("() => { cbrMap.panBy([200, 50]); }")
    user.page.wait_for_timeout(1500)
    assert user.page.evaluate("window.runs") == 0
    user.chooses("A click on the map", "Sets the destination")
    user.clicks_map(43.1, -75.23)
    user.sees("Syracuse, NY – 43.")
    assert [float(n) for n in user.field("Destination").input_value().split(",")] == approx([43.1, -75.23], abs=0.002)


def test_bad_entries_are_explained_and_kept(user, tmp_path):
    user.types("Destination", "Albany")
    user.sees("could be several places")
    user.presses("Albany, NY")
    user.sees("The track data is illustrative")
    user.types("Speed, mph", "-5")
    user.go("Train")
    user.sees("train.speed_mph: should be greater than 0")
    expect(user.field("Speed, mph")).to_have_value("-5")
    user.types("Speed, mph", "50")
    user.sees("the chance of a release is 51%")
    user.edits(user.page.get_by_test_id("stDataFrame").first, 220, 2, "900")
    user.sees("limit is 300")
    user.go("Route")
    user.clicks("Track class, signals, density and speed by mile")
    user.edits(user.page.get_by_test_id("stDataFrame").nth(1), 330, 0, "5")
    assert saved(user, tmp_path).route.track[0].track_class == 5
    user.go("Train")
    user.sees("limit is 300")


def test_a_track_chart_survives_a_typo_and_consist_edits_survive_a_new_design(user, tmp_path):
    (tmp_path / "chart.csv").write_text("from,to,class\n0,290,2\n")
    user.go("Data")
    user.clicks("Track chart")
    user.uploads("A track chart", tmp_path / "chart.csv")
    user.go("Route")
    user.types("Destination", "Schenectdy, NY")
    user.presses("Schenectady, NY")
    user.sees(re.compile(r"applies to the 27\d miles"))
    user.go("Train")
    user.edits(user.page.get_by_test_id("stDataFrame").first, 220, 2, "80")
    designs = user.page.get_by_test_id("stDataFrame").nth(1)
    designs.click(position={"x": 80, "y": 52})
    user.settle()
    user.edits(designs, 80, 0, "Mine")
    user.edits(designs, 250, 0, "0.01")
    scenario = saved(user, tmp_path)
    assert (scenario.train.designs[0].name, scenario.train.consist[2].count, scenario.route.track[0].to_mile) == (
        "Mine",
        80,
        290,
    )


def test_analyst_decides_and_files_a_report(user, tmp_path):
    user.go("Compare")
    user.presses("Pin the current scenario")
    user.go("Alternatives")
    user.presses("Adopt this route")
    user.sees("is now the current route")
    user.go("Mitigation")
    user.chooses("Upgrade tank cars to", "DOT-111")
    user.sees("is no upgrade")
    user.clicks("Best plan for a budget")
    user.types("Budget, $ a year", "10")
    user.sees("too small to buy anything")
    user.types("Budget, $ a year", "300000")
    user.sees("a year cuts risk by")
    user.go("Service")
    user.types("Tank cars to move", "1000")
    user.sees("is lowest")
    user.go("Uncertainty")
    user.sees("Which input matters most")
    user.go("Compare")
    user.sees("the change makes it safer in 100% of them")
    user.go("Report")
    user.types("Handling notice, for every page", "Need to know")
    user.edits(user.page.get_by_test_id("stDataFrame").first, 900, 3, "Selkirk yard")
    text = " ".join(
        page.extract_text()
        for page in pypdf.PdfReader(io.BytesIO(user.downloads("PDF report", tmp_path).read_bytes())).pages
    )
    assert all(words in text for words in ("Need to know", "What to spend on", "1,000 tank cars", "Selkirk yard"))

    scenario = saved(user, tmp_path)
    assert (bool(scenario.route.path), scenario.budget.dollars_per_year) == (True, 300_000)
    user.presses("Start again from the example")
    user.uploads("Open a scenario", tmp_path / "scenario.toml")
    user.go("Route")
    user.sees(f"these {cbr_risk.analyze(scenario).miles:.0f} miles")


def test_planner_looks_at_one_town(user, tmp_path):
    (tmp_path / "schools.csv").write_text(
        "Name,Latitude,Longitude\nCanal School,43.0415,-74.8590\nFar School,40,-100\n"
    )
    (tmp_path / "fra.csv").write_text(
        "RAILROAD,TYPE,YEAR4,Latitude,Longitud,NARR1\nCSX,01,2015,43.0415,-74.859,PRIVATE\n"
    )
    user.go("Community")
    user.uploads("Add receptors", tmp_path / "schools.csv")
    user.sees("1 of 2 receptors are within reach")
    user.uploads("Add FRA accident files", tmp_path / "fra.csv")
    user.sees("1 found. These records cover all traffic")
    user.types('A town or "lat, lon", or click the map', "Little Falls, NY")
    user.sees("The chance that it lies in an evacuation zone is 1 in")
    (page,) = pypdf.PdfReader(user.downloads("One-page brief", tmp_path)).pages
    assert "Canal School" in page.extract_text()
    user.clicks_map(43.2, -74.9)
    user.sees("beyond the evacuation radius")
    user.go("Portfolio")
    user.uploads("A spreadsheet of flows", EXAMPLES / "flows.csv")
    user.sees("4 flows over")


def test_own_data_stays_text_private_and_safe_from_failed_imports(user, browser, tmp_path):
    user.go("Data")
    user.uploads("network file", write_lines(tmp_path / "mine.geojson", [(0, 0), (12, 0), {"owner": AWKWARD}]))
    user.sees("12 miles kept")
    points = write_features(
        tmp_path / "points.geojson", [({"type": "Point", "coordinates": point(6)}, {"POP10": 5, "POP20": 800})]
    )
    user.uploads("network file", points)
    user.sees("holds points, but lines are needed")
    user.sees("12 miles kept")
    user.presses("Try ")
    user.clicks("Population")
    user.uploads("population file", points)
    user.presses("POP20")
    user.sees('800 people ("POP20")')

    user.go("Route")
    user.sees("these 12 miles")
    expect(user.clicks_map(*point(2.2)[::-1]).locator(".leaflet-popup-content")).to_contain_text(AWKWARD)
    user.clicks("Save or open")
    user.types("Scenario name", AWKWARD)
    assert user.page.locator("h3").inner_text().replace("\u2060", "") == AWKWARD
    user.types("Origin", stop(3))
    stranger = Visitor(browser, user.page.url)
    stranger.sees("Buffalo, NY – Syracuse, NY")
    stranger.context.close()
    user.page.goto(user.downloads("HTML report", tmp_path).as_uri())
    expect(user.clicks_map(*point(4.2)[::-1]).locator(".leaflet-popup-content")).to_contain_text(AWKWARD)


def test_downloaded_data_is_used_at_once(user):
    user.go("Data")
    user.presses("Download")
    user.sees("Columns (FRA NARN)")
    user.presses("Try ")
    user.go("Route")
    user.sees("expect one release every")
