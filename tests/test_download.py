import pytest
import stand_in
from builders import scenario

from cbr_risk import InputError
from cbr_risk.readers import download
from cbr_risk.studies import inputs

BUSY = {"error": {"code": 500, "message": "Unable to complete operation.", "details": []}}


@pytest.fixture
def service(monkeypatch, tmp_path):
    monkeypatch.setattr(download, "RETRY_SECONDS", (0, 0, 0, 0))
    with stand_in.serving() as server:
        for name, value in (server.environment | {"CBR_RISK_CACHE": str(tmp_path)}).items():
            monkeypatch.setenv(name, value)
        yield server


@pytest.mark.parametrize(("states", "arcs"), [([], 30), (["illinois"], 20)])
def test_network_is_paged_through_passing_faults(service, states, arcs):
    service.faults += [None, None, 503, BUSY, "cut"]
    shares = []
    name = download.download("network", states, lambda share, _: shares.append(share))
    network, summary = inputs.whole_network(scenario(route={"network": name}))
    assert (len(network), len(summary.parts), download.downloaded("network")) == (arcs, 1, [name])
    assert shares == sorted(shares) and shares[-1] == 1
    assert all(request["orderByFields"] == "OBJECTID" for request in service.requests[1:])


def test_population_of_two_states(service):
    service.faults += ["cut", BUSY]
    name = download.download("population", ["IN", "IL"])
    assert inputs.population_of(scenario(route={"population": name}))[1].people == 117 + 118


@pytest.mark.parametrize(
    ("faults", "message"),
    [([BUSY] * 5, "failed 5 times"), ([{"error": {"code": 400, "message": "Invalid query"}}], "400 Invalid query"),
     ([404], "404"), ([{"features": []}], "sent 7 of 30")],
)  # fmt: skip
def test_a_failed_download_leaves_the_earlier_one(service, tmp_path, faults, message):
    path = scenario().path_of(download.download("network"))
    before = path.read_bytes()
    service.faults += [None, None, *faults]
    with pytest.raises(InputError, match=message):
        download.download("network")
    assert [file.read_bytes() for file in (tmp_path / "downloads").iterdir()] == [before]


def test_an_interruption_leaves_nothing(service, tmp_path):
    def interrupt(share, _):
        if share:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        download.download("network", progress=interrupt)
    assert not list((tmp_path / "downloads").iterdir())


def test_an_unknown_state_asks_nothing(service):
    with pytest.raises(InputError, match="not a US state"):
        download.download("network", ["IL') OR ('1'='1"])
    assert not service.requests
