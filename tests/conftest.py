import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """No test touches the user's cache or a real data service."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CBR_RISK_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("CBR_RISK_NETWORK_URL", "unset://network")
        patch.setenv("CBR_RISK_POPULATION_URL", "unset://population")
        yield


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("CBR_RISK_REAL_DATA")
    if not folder:
        pytest.skip("CBR_RISK_REAL_DATA does not name a folder of real files")
    return Path(folder).absolute()
