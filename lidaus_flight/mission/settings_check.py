"""Preflight: what can be judged without the drone."""

import math
import re
from collections.abc import Iterator

from lidaus_flight.mission.checks import Check, judged
from lidaus_flight.planning.plan import Plan
from lidaus_flight.settings.model import Mission

ADVERTISING_CHANNELS = (2, 26, 80)  # in the Crazyradio's numbering: 2402, 2426 and 2480 MHz
CHANNEL_GAP = 4


def check_settings(mission: Mission, plan: Plan, uri: str) -> Iterator[Check]:
    sorties = "1 sortie" if plan.sorties == 1 else f"{plan.sorties} sorties"
    yield Check("plan", "pass", f"about {sorties}, {math.ceil(plan.flight_s / 60)} min in the air")
    yield from (Check("plan", "warn", note) for note in plan.notes)
    yield _check_calibration(mission)
    if radio := re.match(r"radio://[^/]*/(\d+)", uri):
        clear = all(abs(int(radio[1]) - channel) >= CHANNEL_GAP for channel in ADVERTISING_CHANNELS)
        found = f"channel {radio[1]} is {'clear of' if clear else 'on'} BLE advertising"
        yield judged("channel", clear, found, "The radio would deafen the scanner: move the drone and the URI to 55")


def _check_calibration(mission: Mission) -> Check:
    path_loss, scanner = mission.path_loss, mission.scanner
    curves = [path_loss, *path_loss.devices.values(), *filter(None, [path_loss.anchors])]
    found = f"alpha {path_loss.alpha:g}, beta {path_loss.beta:g}"
    if others := {curve.receiver for curve in curves} - {scanner, None}:
        found = f"made with the {others.pop()} receiver, but the mission listens with the {scanner} receiver"
    elif path_loss.receiver is None:
        found += ", not measured with a known receiver"
    else:
        return Check("calibration", "pass", f"{found}, from the {scanner} receiver")
    remedy = f"Beta differs between receivers: run `lidaus calibrate --receiver {scanner}`, and name its file"
    return Check("calibration", "warn", f"{found}. {remedy}")
