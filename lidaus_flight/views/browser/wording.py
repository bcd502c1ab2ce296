"""Devices, notices and outcomes as the page lists them, in a flight and in a review alike."""

import re
from collections.abc import Sequence

from lidaus_flight.events import Notice
from lidaus_flight.files.printable import printable
from lidaus_flight.runs.results import Device, Results, Truth
from lidaus_flight.views import words
from lidaus_flight.views.browser.layer import Json

_CHECK = re.compile(r"(pass|warn|FAIL)  (.{12}\S*) (.*)", re.DOTALL)  # a line of the preflight's table
_VERDICTS = {"warn": "Warning", "FAIL": "Check failed"}


def device_rows(devices: Sequence[Device], truth: Truth | None = None) -> list[Json]:
    errors_m = words.errors_m(devices, truth)
    return [
        {
            "id": device.id,
            "name": printable(device.name),
            "status": device.status,
            "position": words.position_texts(device.position_m),
            "radius": words.metres_text(device.radius_95_m),
            "error": words.metres_text(errors_m.get(device.id)) if truth else None,
            "reason": printable(device.reason),
            "warnings": [printable(warning) for warning in device.warnings],
        }
        for device in devices
    ]


def notice_row(notice: Notice) -> Json:
    """`alarm` heads a safety event or a check that did not pass."""
    text, alarm, verdict = notice.text, words.ACTIONS.get(notice.action, notice.action), None
    if check := _CHECK.fullmatch(text):
        verdict, text = check[1], f"{check[2].strip()}: {check[3]}"
    return {
        "time_s": notice.time_s,
        "alarm": _VERDICTS.get(verdict or "", alarm),
        "text": words.sentence("\n".join(map(printable, text.split("\n")))),
        "kind": "safety" if notice.action else "passed" if verdict == "pass" else "news",
    }


def outcome(results: Results, truth: Truth | None) -> Json:
    lines = [words.sentence(printable(results.reason))]
    if results.sorties:
        flight_s = sum(sortie.flight_s for sortie in results.sorties)
        lines.append(f"{words.counted(len(results.sorties), 'sortie')}, {words.clock_text(flight_s)} min in the air.")
    if truth:
        lines.append(f"Against the simulator's truth: {words.truth_summary(results.devices, truth)}")
        if truth.falls or truth.collisions:
            harm = f"{words.counted(truth.falls, 'fall')} and {words.counted(truth.collisions, 'collision')}"
            lines.append(f"The drone had {harm}.")
    return {"outcome": results.outcome, "lines": lines}
