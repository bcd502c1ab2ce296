"""The manual says what the code does."""

import json
import re
from pathlib import Path

import pytest
import yaml
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from lidaus_flight.runs.log import TOPICS
from lidaus_flight.settings.load import dump_mission
from lidaus_flight.settings.model import Mission
from tests.mission.rig import room

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("firmware_notes/*.md"))]


def defaults(section, prefix=""):
    for name, value in section:
        if isinstance(value, BaseModel):
            yield from defaults(value, f"{name}.")
        else:
            yield prefix + name, to_jsonable_python(value)


def test_every_key_of_a_mission_is_listed_with_its_default():
    rows = re.findall(r"^\| `([\w.]+)` \|([^|]+)\|", (ROOT / "docs/mission-file.md").read_text(), re.MULTILINE)
    listed = {key: yaml.safe_load(default) for key, default in rows} | {"space.size_m": [1, 1, 1]}
    actual = defaults(Mission.model_validate({"space": {"size_m": [1, 1, 1]}}))
    assert listed == {key: "none" if value in ([], {}) else value for key, value in actual}


def test_every_channel_of_the_log_is_listed():
    assert set(re.findall(r"`(/\w+)`", (ROOT / "docs/formats.md").read_text())) == set(TOPICS.values())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("mission.yaml").write_text(dump_mission(room()))
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/flying.md").read_text(), re.DOTALL)[1], {})
    devices = json.loads(Path("runs/one/results.json").read_text())["devices"]
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == [device["id"] for device in devices]
