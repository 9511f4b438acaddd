import os
from pathlib import Path

import pytest

DATA = Path(__file__).parents[2] / "shared" / "data"

os.environ["MORTALITY_OFFLINE"] = "1"
os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"


@pytest.fixture(scope="session")
def data():
    """The real data, which is not part of the repository."""
    if not DATA.is_dir():
        pytest.skip("the real data is absent: it is read from ../shared/data")
    return DATA
