"""The manual says what the code does."""

import json
import re
import shlex
import subprocess
from pathlib import Path
from urllib.request import urlopen

import pytest
import yaml
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from lidaus_flight.runs.log import TOPICS
from lidaus_flight.settings.load import dump_mission
from lidaus_flight.settings.model import Mission
from tests.mission.rig import room
from tests.views.browser.rig import LIDAUS, serving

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


def without_figures(text):
    """The last digits of a flight differ between processors."""
    return re.sub(r"\s+", " ", re.sub(r"\d+", "#", text)).strip()


def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path):
    folder, printed, shown = tmp_path, "", 0
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL):
        if kind == "yaml":
            (folder / "mission.yaml").write_text(block)
        elif kind == "text":
            assert without_figures(block) in without_figures(printed)
            shown += 1
        else:
            for program, *args in map(shlex.split, block.splitlines()):
                if program == "cd":
                    folder /= args[0]
                elif args[0] == "ui":
                    with serving(folder, *args) as server, urlopen(server.address, timeout=60) as page:
                        assert b"LIDAUS Flight" in page.read()
                else:
                    line = [*(LIDAUS if program == "lidaus" else [program]), *args]
                    printed = subprocess.check_output(line, cwd=folder, text=True, timeout=300)
    results = json.loads((folder / "runs/first/results.json").read_text())
    assert (shown, len(results["sorties"]), (folder / "runs/first/report.html").exists()) == (3, 2, True)
