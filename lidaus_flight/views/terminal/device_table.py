"""The table of devices that ends a command."""

import sys
from collections.abc import Sequence

from lidaus_flight.files.printable import printable
from lidaus_flight.runs.results import Device, Truth
from lidaus_flight.views.words import counted, errors_m, metres_text, position_texts, tally, truth_summary


def print_devices(devices: Sequence[Device], truth: Truth | None = None) -> None:
    """A narrow terminal wraps a row; nothing is cut short."""
    errors = errors_m(devices, truth)
    axes = zip(*(position_texts(device.position_m) for device in devices), strict=True)
    columns = {
        "device": [printable(device.id) for device in devices],
        "status": [str(device.status) for device in devices],
        **dict(zip(("x (m)", "y (m)", "z (m)"), map(list, axes), strict=False)),
        "95 % (m)": [metres_text(device.radius_95_m) for device in devices],
    }
    if truth:
        columns["error (m)"] = [metres_text(errors.get(device.id)) for device in devices]
    columns["readings"] = [str(device.readings) for device in devices]
    if any(device.name for device in devices):
        columns["name"] = [printable(device.name) for device in devices]
    padded = [_padded(header, cells) for header, cells in columns.items()]
    lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)] if devices else []
    lines += _remarks(devices)
    lines.append(f"{tally(devices)}.")
    if truth:
        lines.append(f"Truth: {truth_summary(devices, truth)}")
        if truth.falls or truth.collisions:
            lines.append(f"The drone had {counted(truth.falls, 'fall')} and {counted(truth.collisions, 'collision')}.")
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding))


def _remarks(devices: Sequence[Device]) -> list[str]:
    """Each reason and warning once, after the devices that it concerns."""
    concerned: dict[str, list[str]] = {}
    for device in devices:
        for remark in filter(None, [device.reason, *device.warnings]):
            concerned.setdefault(remark, []).append(device.id)
    return [printable(f"{', '.join(ids)}: {remark}") for remark, ids in concerned.items()]


def _padded(header: str, cells: Sequence[str]) -> list[str]:
    pad = str.ljust if header in ("device", "status", "name") else str.rjust
    width = max(map(len, [header, *cells]))
    return [pad(cell, width) for cell in (header, *cells)]
