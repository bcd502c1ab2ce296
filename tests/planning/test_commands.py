import json
from pathlib import Path

import pytest
from matplotlib.image import imread

from lidaus_flight.cli import main
from lidaus_flight.settings.load import load_mission, packaged
from lidaus_flight.settings.model import CHOSEN, Mission


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_json_stands_alone_and_writes_nothing(capsys):
    assert main(["plan", str(packaged("paper.yaml")), "--json"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert [layer["length_m"] for layer in plan["explore"]["layers"]] == [480] * 4
    assert plan["explore"]["layers"][1]["waypoints_m"][0] == [0, 0, 1]
    assert plan["sorties"] == len(plan["explore"]["sorties"]) + plan["search"]["sorties"] == 2
    assert not list(Path().iterdir())


def test_batteries_limit_the_plan_and_it_states_the_radius_to_expect(capsys):
    assert main(["plan", str(packaged("flat.yaml")), "--batteries", "2", "--json"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert (plan["sorties"], plan["anchors"]) == (2, 0)
    assert 6.5 < plan["minutes"] <= 2 * 216 / 60
    assert plan["radii_m"][0] > plan["radii_m"][1] == plan["radius_m"]


@pytest.mark.parametrize("count", ["0", "-1", "1001"])
def test_an_impossible_number_of_batteries_is_refused(count, capsys):
    assert main(["plan", str(packaged("flat.yaml")), "--batteries", count]) == 2
    assert "batteries must be a whole number from 1 to 1000" in capsys.readouterr().err


def test_the_picture_has_each_sortie_in_its_own_colour(capsys):
    assert main(["plan", str(packaged("office.yaml")), "--method", "paper"]) == 0
    assert "office-plan.png" in capsys.readouterr().out
    pixels = (imread("office-plan.png")[..., :3] * 255).round()
    for colour in ((31, 119, 180), (255, 127, 14)):
        assert (pixels == colour).all(axis=2).sum() > 2000


def test_a_room_with_no_tour_and_an_odd_name_is_drawn():
    Path("$x^$.yaml").write_text("space: {size_m: [1, 1, 1]}")
    assert main(["plan", "$x^$.yaml", "--json", "--out", "new/plan.svg"]) == 0
    assert "<svg" in Path("new/plan.svg").read_text()


def test_a_refusal_names_the_file_and_leaves_stdout_empty(capsys):
    Path("hall.yaml").write_text("space: {size_m: [80, 80, 3]}")
    assert main(["plan", "hall.yaml", "--json"]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert err.startswith("lidaus: hall.yaml: The point (79.")


@pytest.mark.parametrize("out", ["m.yaml", "floor.png", "m.yaml/plan.png"])
def test_the_picture_never_replaces_an_input(out, capsys):
    inputs = {Path("m.yaml"): "space: {size_m: [4, 4, 3], floor_plan: floor.png}", Path("floor.png"): "mine"}
    for path, text in inputs.items():
        path.write_text(text)
    assert main(["plan", "m.yaml", "--out", out]) == 2
    assert "--out" in capsys.readouterr().err
    assert {path: path.read_text() for path in inputs} == inputs


def test_init_writes_a_mission_that_plans_and_shows_the_true_defaults(capsys):
    assert main(["init", "a/b"]) == 0
    mission = load_mission(Path("a/b/mission.yaml"))
    assert mission.model_dump() == Mission(space=mission.space).model_dump()
    assert not any(getattr(mission, name).gives(key) for name, keys in CHOSEN.items() for key in keys)
    capsys.readouterr()
    assert main(["plan", "a/b/mission.yaml", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["notes"] == []


@pytest.mark.parametrize("arguments", [[], ["mission.yaml"]])
def test_init_never_overwrites(arguments, capsys):
    Path("mission.yaml").write_text("mine")
    assert main(["init", *arguments]) == 2
    assert "mission.yaml" in capsys.readouterr().err
    assert Path("mission.yaml").read_text() == "mine"
