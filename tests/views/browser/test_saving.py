"""Saving changes what was edited, and nothing else in the user's file."""

import pytest

from lidaus_flight.errors import InputError
from lidaus_flight.settings.load import load_mission, packaged
from lidaus_flight.views.browser.draft import Draft
from lidaus_flight.views.browser.mission_file import ChangedOnDisk, open_mission, save_copy, save_mission
from lidaus_flight.views.browser.preview import preview
from tests.views.browser.rig import MARKUP

BY_HAND = """\
# The lab, measured on Tuesday.
format: 1

space:
    size_m: [6.0, 4, 2.50]   # by laser
    home_m: [0.7, 0.7]  # the taped cross
    obstacles:
        # These two came with the room.
        - {name: desk, min_m: [2, 0], max_m: [3.6, 0.8], height_m: 0.75}  # wobbles
        - name: shelf
          min_m: [5.6, 1]  # from the door
          max_m: [6, 3]
          height_m: 1.8

# Slow, for the first flights.
drone:
    speed_m_s: 0.30
devices: [10:20:30:40:50:59]  # YAML 1.1 would read a number
# The end.
"""
SQUARE_M = [[1, 2], [2, 2], [2, 3], [1, 3]]


@pytest.fixture
def path(tmp_path):
    (tmp_path / "lab.yaml").write_text(BY_HAND)
    return tmp_path / "lab.yaml"


def edited(opened, **changes):
    return Draft.model_validate(opened.draft.model_dump() | changes)


def saved(path, **changes):
    opened = open_mission(path)
    save_mission(opened, edited(opened, **changes), opened.stamp)
    return path.read_text()


def furniture(name, corners_m=SQUARE_M):
    return {"name": name, "corners_m": corners_m, "height_m": 0.5, "open_below": False}


def test_saving_without_an_edit_changes_no_byte(path):
    for text in (BY_HAND, *(packaged(f"{name}.yaml").read_text() for name in ("flat", "office", "paper", "drone"))):
        path.write_text(text)
        assert saved(path) == text


def test_an_edit_changes_its_own_lines_and_keeps_comments_spelling_and_other_keys(path):
    desk, shelf = open_mission(path).draft.model_dump()["obstacles"]
    text = saved(path, home_m=[1, 0.7], batteries=2, obstacles=[desk | {"height_m": 0.8}, shelf, furniture("box")])
    assert text == (
        BY_HAND.replace("[0.7, 0.7]  #", "[1, 0.7]    #")
        .replace("0.75}  #", "0.8}   #")
        .replace("1.8\n", "1.8\n        - {name: box, min_m: [1, 2], max_m: [2, 3], height_m: 0.5}\n")
        .replace("0.30\n", "0.30\n    batteries: 2\n")
    )


def test_removing_a_thing_takes_only_the_comment_on_its_own_line(path):
    text = saved(path, obstacles=open_mission(path).draft.model_dump()["obstacles"][1:])
    assert text.splitlines() == [line for line in BY_HAND.splitlines() if "wobbles" not in line]


def test_a_box_becomes_an_outline_and_any_name_comes_back_as_it_was_typed(path):
    outline_m = ((0, 0), (6, 0), (6, 4), (3, 4), (3, 5), (0, 5))
    names = [MARKUP, "no", "12", "a: b # c", "it's \"Zoë's\"", "*x", "{"]
    saved(path, outline_m=outline_m, obstacles=[furniture(name) for name in names])
    space = load_mission(path).space
    assert (space.size_m, space.outline_m, space.ceiling_m) == (None, outline_m, 2.5)
    assert [obstacle.name for obstacle in space.obstacles] == names


def test_a_file_that_changed_on_disk_is_not_overwritten_and_the_drawing_can_be_a_copy(path):
    opened = open_mission(path)
    stamp = save_mission(opened, edited(opened, batteries=1), opened.stamp)
    stamp = save_mission(opened, draft := edited(opened, batteries=2), stamp)  # its own saves are no conflict
    path.write_text(theirs := path.read_text() + "# Added in an editor.\n")
    with pytest.raises(ChangedOnDisk, match=r"lab\.yaml has changed on disk"):
        save_mission(opened, draft, stamp)
    copies = [save_copy(opened, draft) for _ in range(2)]
    assert [copy.name for copy in copies] == ["lab-copy.yaml", "lab-copy-2.yaml"]
    assert (path.read_text(), load_mission(copies[0]).drone.batteries) == (theirs, 2)


def test_a_file_that_appeared_meanwhile_is_not_overwritten(path):
    path.unlink()
    opened = open_mission(path)
    path.write_text(BY_HAND)
    with pytest.raises(ChangedOnDisk):
        save_mission(opened, opened.draft, opened.stamp)
    assert path.read_text() == BY_HAND


def test_a_link_stays_a_link_and_the_file_keeps_its_mode_and_line_ends(path):
    path.write_bytes(BY_HAND.replace("\n", "\r\n").encode())
    path.chmod(0o640)
    (link := path.with_name("link.yaml")).symlink_to(path)
    saved(link, batteries=3)
    assert (link.is_symlink(), path.stat().st_mode & 0o777, load_mission(path).drone.batteries) == (True, 0o640, 3)
    assert path.read_bytes().count(b"\r\n") == path.read_bytes().count(b"\n")


def test_a_draft_that_is_no_mission_is_not_written(path):
    with pytest.raises(InputError, match="home_m"):
        saved(path, home_m=[9, 9])
    assert path.read_text() == BY_HAND


@pytest.mark.parametrize(
    ("changes", "words", "place_m"),
    [
        ({"home_m": [9, 9]}, "home", (9, 9)),
        ({"home_m": [2.5, 0.5]}, "desk", (2.5, 0.5)),
        ({"outline_m": [[0, 0], [6, 4], [6, 0], [0, 4]]}, "cross", (3, 2)),
        ({"obstacles": [furniture("bow", [[1, 2], [2, 3], [2, 2], [1, 3]])]}, "cross", (1.5, 2.5)),
        ({"devices": [{"id": "lamp", "position_m": [3, 3, 1]}]}, "lamp", (3, 3)),
    ],
)
def test_a_refusal_names_its_cause_and_its_place(path, changes, words, place_m):
    opened = open_mission(path)
    refusal = preview(opened, edited(opened, **changes))["refusal"]
    assert words in refusal["text"]
    assert refusal["place_m"] == pytest.approx(place_m)
