"""Devices, notices and outcomes as the page lists them, in a flight and in a review alike."""

from collections.abc import Sequence

from lidaus_flight.events import Notice
from lidaus_flight.files.printable import printable
from lidaus_flight.runs.results import Device, Results, Truth
from lidaus_flight.views import words
from lidaus_flight.views.browser.layer import Json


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
    return {
        "time_s": notice.time_s,
        "action": words.ACTIONS.get(notice.action, notice.action),
        "text": words.sentence("\n".join(map(printable, notice.text.split("\n")))),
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
