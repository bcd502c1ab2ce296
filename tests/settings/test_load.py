import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lidaus_flight.errors import InputError
from lidaus_flight.settings.calibration import Calibration, dump_calibration, load_calibration
from lidaus_flight.settings.load import dump_mission, load_mission, packaged
from lidaus_flight.settings.model import Curve

ROOM = "space:\n  size_m: [9, 7, 2.6]\n"
MISSION = ROOM + "explore:\n  cell_m: 1.5\npath_loss: {alpha: 2, beta: -58}\n"
ANCHOR = "ibeacon:4c494441-5553-4e43-8852-000000000001:1:2"


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "mission.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_mission(path)

    return load


SAME_MISSION = {
    "utf-8 mark": MISSION.encode("utf-8-sig"),
    "utf-16 and crlf": MISSION.replace("\n", "\r\n").encode("utf-16"),
    "cp1252 comment": ("# Büro\n" + MISSION).encode("cp1252"),
    "cp932 comment": ("# 表、事務所\n" + MISSION).encode("cp932"),
    "tabs": MISSION.replace("  ", "\t").replace(": ", ":\t"),
    "no-break spaces": MISSION.replace(" ", "\u00a0"),
    "unicode minus": MISSION.replace("-", "\u2212"),
    "decimal comma": MISSION.replace("1.5", "1,5"),
    "exponent": MISSION.replace("1.5", "15e-1"),
    "leading zero": MISSION.replace("-58", "-058"),
    "quoted numbers": "format: '1'\n" + MISSION.replace("1.5", '"1.5"').replace("2.6", "\u201c2.6\u201d"),
    "tight list": MISSION.replace("9, 7, 2.6", "9,7,2.6"),
    "document markers": f"---\n{MISSION}...\n",
    "emptied sections": MISSION.replace("explore:", "  obstacles:\nsearch:\n#  tries: 2\nexplore:"),
    "capital keyword": MISSION + "scanner: Drone\n",
    "merge": MISSION.replace("{alpha: 2,", "{<<: {alpha: 2, beta: -70},"),
    "json": '{"space":{"size_m":[9,7,2.6]},"explore":{"cell_m":1.5},"path_loss":{"alpha":2,"beta":-58}}',
}


@pytest.mark.parametrize("form", SAME_MISSION)
def test_a_mission_reads_the_same_in_every_ordinary_form(load, form):
    mission = load(SAME_MISSION[form])
    assert (mission.space.size_m, mission.explore.cell_m, mission.path_loss.beta) == ((9, 7, 2.6), 1.5, -58)
    assert mission == load(MISSION)


def test_ids_that_yaml_would_take_for_numbers_stay_ids(load):
    mission = load(ROOM + "devices: [12:34:56:12:34:56, 001122334455, 1234567890e1, c0-00-00-00-00-0a]\n")
    assert mission.devices == ("12:34:56:12:34:56", "00:11:22:33:44:55", "12:34:56:78:90:E1", "C0:00:00:00:00:0A")
    assert load(dump_mission(mission)) == mission


def test_flags_and_null_keep_their_meaning(load):
    drone = load(ROOM + "drone: {multiranger: no, magazine: null, endurance_s: 1e3}\n").drone
    assert (drone.multiranger, drone.magazine, drone.endurance_s) == (False, None, 1000)


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 8}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("explore:\n  cel_m: 1", "line 4: explore.cel_m: unknown key; did you mean cell_m"),
        ("drone: {speed: 1}", "line 3: drone.speed: .*did you mean speed_m_s"),
        ("home_m: [1, 1]", "line 3: home_m: .*did you mean space.home_m"),
        ("path_loss: {calibraton: a.yaml}", "did you mean calibration"),
        ("  obstacles:\n    - {min_m: [1, 1], max: [2, 2]}", r"line 4: space.obstacles\[1\].max: .*max_m\?$"),
        ("explore: {cell_m:1}", "line 3: .*space after the colon"),
        ("  size_m: [1, 1, 1]", "line 3: duplicate key 'size_m': it is also on line 2"),
        ("format: 2\nnovelty: 1", "line 3: format: format 2 is newer"),
        ("format: yes", "line 3: format: should be 1"),
        ("explore: {cell_m: yes}", "line 3: explore.cell_m: should be a valid number, not 'yes'"),
        ("drone: {magazine: true}", "line 3: drone.magazine: should be a valid integer"),
        ("drone: {endurance_s: 4:30}", "drone.endurance_s: should be a valid number, not '4:30'"),
        ("drone:\n  endurance_s:", "line 4: drone.endurance_s: has no value"),
        ("  home_m:", "line 3: space.home_m: has no value"),
        ("drone:\n  endurance_s: 1,200", "line 4: .*decimals or thousands"),
        ("explore: {cell_m: nan}", "finite"),
        ("explore: {cell_m: 1,5}", "line 3: .*decimal comma"),
        ("explore: {layers_m: [0,4, 1,4]}", "line 3: '0,4': .*decimal comma"),
        ("  home_m: [1]", "line 3: space.home_m: has too few values"),
        ("  home_m: [1, 1, 0]", "line 3: space.home_m: has 3 values, but the limit is 2"),
        ("  home_m: [10, 1]", "home_m lies outside"),
        ("path_loss: {beta: 58}", "line 3: path_loss.beta: .*minus sign"),
        ("explore:\n\tcell_m: 1", "line 4: a tab"),
        ("explore: {cell_m: 1\nsearch: {}", "line 4: not valid YAML.*from line 3"),
        ("---\nspace: {}", "line 4: a second document"),
        ("scanner: !!python/name:print x", "line 3: the tag"),
        ("scanner: \x1b[0m", r"line 3: the control character U\+001B"),
        ("devices: &a [*a]", "line 3: the alias"),
        ("devices: " + "[" * 50, "line 3: nested deeper"),
        (BOMB, "limit of 100,000 values"),
        ("#" * 1_000_000, "limit of 1 MB"),
        (f"devices: [{', '.join(f'd{n}' for n in range(2001))}]", "devices: has 2,001 values, but the limit is 2,000"),
        ("devices:\n- c0:00:00:00:00:01\n- C00000000001", r"line 5: devices\[2\]: duplicate id"),
        ("path_loss:\n  devices:\n    c00000000001: {}\n    C00000000001: {}", "line 6: .*duplicate id"),
        ("simulation:\n  devices:\n" + "  - {id: c00000000001, position_m: [1, 1, 0]}\n" * 2, "line 6: .*duplicate id"),
        ("simulation:\n  devices:\n  - {id: a, position_m: [1, 8, 0]}", "line 5: .*position_m: lies outside"),
        ("  obstacles: [{min_m: [320, 320], max_m: [380, 380]}]", "line 3: .*wholly outside"),
        ("path_loss: {calibration: absent.yaml}", r"line 3: path_loss.calibration: .*absent\.yaml: No such file"),
        ("path_loss: {calibration: a.yaml, beta: -60}", "either the file or the numbers"),
    ],
    ids=lambda text: text[:30],
)
def test_an_error_names_the_file_the_line_the_key_and_the_cause(load, rest, message):
    with pytest.raises(InputError, match=message) as error:
        load(ROOM + rest + "\n")
    assert "mission.yaml" in str(error.value)
    assert "\n" not in str(error.value)


def test_every_mistake_is_told_at_once_in_the_order_of_the_file(load):
    with pytest.raises(InputError, match=r"line 1: drone.speed_m_s: .*\n.*line 2: space.size_m\[2\]: "):
        load("drone: {speed_m_s: 9}\nspace: {size_m: [9, -7, 2]}\n")


def test_calibrations_and_the_floor_plan_are_resolved_from_the_missions_folder(load, tmp_path):
    folder = tmp_path / "bench"
    folder.mkdir()
    curves = {"all": (2.1, -57.177, "drone"), "anchors": (1.7, -63, "host"), "tag": (2.4, -70, None)}
    for name, (alpha, beta, receiver) in curves.items():
        text = dump_calibration(Calibration(alpha=alpha, beta=beta, receiver=receiver))
        (folder / f"{name}.yaml").write_bytes(text.replace("-", "\u2212").replace(".", ",").encode("utf-16"))
    mission = load(
        ROOM + "  floor_plan: plan.png\n"
        "path_loss:\n  calibration: bench/all.yaml\n  anchors: {calibration: bench\\anchors.yaml}\n"
        "  devices:\n    12:34:56:12:34:56: {calibration: bench/tag.yaml}\n    c00000000002: {beta: -66}\n"
    )
    for beacon, name in (("anything", "all"), (ANCHOR, "anchors"), ("12:34:56:12:34:56", "tag")):
        curve = mission.curve(beacon)
        assert (curve.alpha, curve.beta, curve.receiver) == curves[name]
    assert mission.curve("C0:00:00:00:00:02") == Curve(alpha=2.1, beta=-66)
    assert mission.space.floor_plan == str(tmp_path / "plan.png")
    for file in folder.iterdir():
        file.unlink()
    (folder / "resolved.yaml").write_text(dump_mission(mission))
    assert load_mission(folder / "resolved.yaml") == mission


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alpha: 2\nbeta: 58\n", "line 2: beta: .*minus sign"),
        ("alpha: -1\nbeta: -58\n", "line 1: alpha: "),
        ("alpha: 2\n", "beta: this key is required"),
        ("format: 2\nalpha: 2\nbeta: -58\n", "format 2 is newer"),
    ],
)
def test_a_calibration_that_is_not_physical_or_not_whole_is_refused(tmp_path, text, message):
    (tmp_path / "calibration.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_calibration(tmp_path / "calibration.yaml")


@pytest.mark.parametrize("name", ["office.yaml", "paper.yaml"])
def test_a_packaged_mission_loads_back_equal(load, name):
    mission = load_mission(packaged(name))
    assert load(dump_mission(mission)) == mission


@given(st.integers(0, len(MISSION)), st.integers(0, 6), st.text("[]{}:,-&*!?|'\n\t a1~", max_size=4))
def test_a_damaged_mission_is_read_or_refused_but_never_crashes(tmp_path_factory, at, cut, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_text(MISSION[:at] + junk + MISSION[at + cut :])
    with contextlib.suppress(InputError):
        assert min(load_mission(path).space.size_m) > 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("devices: ['C0:00:00:00:01']", "line 3.*neither an address"),
        ("devices: [no]", "line 3.*neither an address"),
        ("devices: []", "line 3.*at least one"),
        ("simulation: {devices: [{id: fridge, position_m: [1, 1, 1]}]}", "line 3.*neither an address"),
        ("release: {open: [90]}", "line 3.*nothing would fall"),
    ],
)
def test_what_could_never_work_is_refused(load, line, message):
    with pytest.raises(InputError, match=message):
        load(ROOM + line)


def test_a_rehearsals_calibration_names_no_receiver(load, tmp_path):
    (tmp_path / "c.yaml").write_text("alpha: 2\nbeta: -61\nreceiver: drone\nvirtual: true")
    assert load(ROOM + "path_loss: {calibration: c.yaml}").path_loss.receiver is None
