from functools import partial

import pytest

from tests.mission import rig


@pytest.fixture
def fly(tmp_path, monkeypatch):
    return partial(rig.fly, tmp_path / "run", monkeypatch)
