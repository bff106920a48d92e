from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("railopt", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("railopt")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "cases").is_dir():
        pytest.skip("needs the real data and known optima in ../shared, which is not part of the project")
    return SHARED
