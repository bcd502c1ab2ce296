"""Made-up runs and moments for the views to show."""

from dataclasses import replace

import numpy as np

from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.events import Health, Notice, Sensors, SortieStart
from lidaus_flight.flight.console import Snapshot
from lidaus_flight.runs.overview import Overview
from lidaus_flight.runs.results import Anchor, Device, Results, Sortie, TrueBeacon, Truth
from lidaus_flight.settings.model import Mission
from lidaus_flight.slam.problem import Problem, Readings, Track

MISSION = Mission.model_validate({"space": {"size_m": [9, 7, 2.6], "obstacles": [{"min_m": [3, 3], "max_m": [4, 4]}]}})
ANCHOR = "ibeacon:4c494441-5553-4e43-8852-000000000001:1:1"
DRIFT_M = (0.25, -0.125)


def device(number=1, position_m=(2.0, 5.0, 0.5), **changes):
    """Its standard deviations are 0.4 m in x, 0.1 m in y and 0.2 m in z."""
    fields = {
        "id": f"C0:00:00:00:00:{number:02X}",
        "status": "found" if position_m else "unlocated",
        "position_m": position_m,
        "covariance_m2": np.diag([0.16, 0.01, 0.04]).tolist() if position_m else None,
        "radius_95_m": 1.118 if position_m else None,
        "alpha": 2,
        "beta": -60,
        "readings": 100,
    }
    return Device(**fields | changes)


def truth(*positions_m):
    devices = [TrueBeacon(id=device(n).id, position_m=at) for n, at in enumerate(positions_m, start=1)]
    return Truth(devices=devices, anchors=[], landed=True, falls=0, collisions=0)


def snapshot(**changes):
    moment = Snapshot(
        time_s=75,
        stage="exploring",
        sortie=2,
        progress=0.4,
        mission_left_s=430,
        sortie_left_s=101,
        battery_v=3.71,
        link_percent=98,
        readings_hz=14,
        anchors_left=3,
        position_m=(8, 1, 1.4),
        devices=[device(), device(2, None)],
        anchors_m=[(5, 3.5, 0)],
        paused=False,
    )
    return replace(moment, **changes)


def flight(devices, poses=600, readings=900):
    """Two sorties round the room, which hear these devices and one anchor in turn."""
    rng = np.random.default_rng(0)
    time_s = np.arange(poses) / 10
    path_m = np.column_stack([4.5 + 3 * np.cos(time_s / 5), 3.5 + 3 * np.sin(time_s / 7), np.ones(poses)])
    sample = np.linspace(0, poses - 1, readings).astype(int)
    ids = (*(each.id for each in devices), ANCHOR)
    problem = Problem(
        np.array(MISSION.space.size_m),
        ids,
        (PathLoss(2, -60),) * len(ids),
        Readings(time_s[sample], np.arange(readings) % len(ids), rng.normal(-70, 6, readings).round(), path_m[sample]),
        Track(time_s, path_m, 1 + (np.arange(poses) >= poses // 2)),
    )
    events = [
        SortieStart(0, 1),
        SortieStart(time_s[poses // 2], 2),
        *(Sensors(t, rng.normal(120, 0.2), 1, 4 - t / poses, 90, *[None] * 5) for t in time_s.tolist()),
        *(Health(t, 0, 100) for t in time_s[::10].tolist()),
        Notice(5, "", "", "Battery changed"),
        Notice(20, "low-battery", "return", "The battery is at <b>3.2 V</b>"),
    ]
    results = Results(
        outcome="complete",
        reason="every device was found",
        method="refined",
        seed=0,
        devices=devices,
        anchors=[Anchor(id=ANCHOR, position_m=(5, 3.5, 0))],
        sorties=[Sortie(flight_s=30, distance_m=12, anchors_dropped=1)] * 2,
    )
    return Overview("Office", MISSION.space, results, problem, np.tile(DRIFT_M, (poses, 1)), events)
