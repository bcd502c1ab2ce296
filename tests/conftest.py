import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def datasets():
    if "LIDAUS_DATASETS" not in os.environ:
        pytest.skip("set LIDAUS_DATASETS to the folder of real recordings")
    return Path(os.environ["LIDAUS_DATASETS"])
