import numpy as np
import pytest

from lidaus_flight.events import AnchorDown, Reading, SortieStart
from lidaus_flight.flight.live_map import LiveMap
from lidaus_flight.runs.journal import Journal
from lidaus_flight.settings.model import Mission

DEVICE, ANCHOR = "C0:00:00:00:00:01", "anchor"


@pytest.mark.parametrize("origin_m", [(0, 0), (-30, 12)])
def test_devices_and_anchors_are_shown_in_the_floors_own_coordinates(origin_m):
    corner_m = np.array([*origin_m, 0.0])
    space = {"size_m": [8, 8, 3], "origin_m": origin_m, "home_m": (corner_m[:2] + 1).tolist()}
    mission = Mission.model_validate({"space": space})
    journal = Journal(mission, (np.zeros(1),) * 3)
    live_map, device_m = LiveMap(journal, seed=0), corner_m + np.array([5, 3, 0.5])
    angles = np.linspace(0, 4 * np.pi, 80)
    path_m = corner_m + np.column_stack([4 + 3 * np.cos(angles), 4 + 3 * np.sin(angles), 1 + np.sin(angles / 2) ** 2])
    live_map.start_sortie(tuple(path_m[0]))
    for time_s, at_m in enumerate(path_m, start=1):
        rssi_dbm = round(float(mission.curve(DEVICE).model.rssi_dbm(np.linalg.norm(at_m - device_m))))
        live_map.hear(Reading(time_s, DEVICE, rssi_dbm), tuple(at_m))
        live_map.step(time_s, tuple(at_m))
    journal.add([SortieStart(0.0, 1), AnchorDown(81.0, ANCHOR, 80.0)])
    live_map.add_anchor(ANCHOR, live_map.mark_release(tuple(path_m[-1])))

    devices, anchors_m = live_map.on_display()
    assert {device.id: device.position_m for device in devices}[DEVICE][:2] == pytest.approx(device_m[:2], abs=0.4)
    assert anchors_m == [pytest.approx((*path_m[-1, :2], 0))]
