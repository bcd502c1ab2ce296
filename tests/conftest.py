import os
from functools import partial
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


@pytest.fixture
def fly(tmp_path, monkeypatch):
    from tests.mission import rig

    return partial(rig.fly, tmp_path / "run", monkeypatch)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Nothing is skipped in CI: a missing tool or recording fails there."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report
