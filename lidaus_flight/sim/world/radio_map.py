"""Ray-traced signal strengths: for each device and advertising channel, a level in every cell of the room."""

import math
import zipfile
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lidaus_flight.ble.identity import canonical_id, is_address, parse_payload
from lidaus_flight.errors import InputError
from lidaus_flight.files.text import quoted
from lidaus_flight.runs.results import Point
from lidaus_flight.settings.model import MAX_DEVICES, Mission, SimulatedDevice

CHANNELS = 3
WHITE_DB = 2.0
ARRAYS = ("ids", "position_m", "cell_m", "rssi_dbm")
MAX_BYTES = 2**30  # unpacked
SAME_PLACE_M = 0.1


@dataclass(frozen=True)
class Coverage:
    """How one device is heard."""

    rssi_dbm: NDArray[Any]  # (channel, x, y, z)
    corner_m: Point
    cell_m: float

    def level_dbm(self, channel: int, x: float, y: float, z: float) -> float:
        """Beyond the map's rim it is the level of the nearest cell."""
        i, j, k = (
            min(max(int((at - corner) / self.cell_m), 0), cells - 1)
            for at, corner, cells in zip((x, y, z), self.corner_m, self.rssi_dbm.shape[1:], strict=True)
        )
        return float(self.rssi_dbm[channel, i, j, k])


@dataclass(frozen=True)
class RadioMap:
    devices: tuple[SimulatedDevice, ...]  # those of the mission if it lists any, and else all that the file has
    coverage: dict[str, Coverage]


def read_radio_map(mission: Mission) -> RadioMap | None:
    path = mission.simulation.radio_map
    if path is None:
        return None
    try:
        return _for_mission(mission, *_checked(_arrays(path)))
    except InputError as error:
        raise InputError(f"simulation.radio_map: {path}: {error}") from None


def _arrays(path: str) -> dict[str, NDArray[Any]]:
    try:
        with zipfile.ZipFile(path) as archive:
            if missing := [name for name in ARRAYS if f"{name}.npy" not in archive.namelist()]:
                raise InputError(f"it lacks {', '.join(missing)}. A radio map has the arrays {', '.join(ARRAYS)}")
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"it unpacks to more than {MAX_BYTES >> 20} MB. Use larger cells or fewer devices")
            return {name: np.lib.format.read_array(archive.open(f"{name}.npy"), allow_pickle=False) for name in ARRAYS}
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, MemoryError, RuntimeError) as error:
        raise InputError(f"this is not a NumPy .npz file of plain arrays ({error})") from None


def _checked(arrays: dict[str, NDArray[Any]]) -> tuple[list[str], NDArray[Any], float, NDArray[Any]]:
    names, positions_m, cell_m, rssi_dbm = (arrays[name] for name in ARRAYS)
    if names.ndim != 1 or names.dtype.kind not in "US" or len(names) > MAX_DEVICES:
        raise InputError(f"ids must be a list of up to {MAX_DEVICES} strings")
    ids = [
        canonical_id(name.decode("ascii", "replace") if isinstance(name, bytes) else name) for name in names.tolist()
    ]
    for number, beacon in enumerate(ids):
        if not (is_address(beacon) or parse_payload(beacon)):
            raise InputError(f"ids: {quoted(beacon)} is neither an address nor an iBeacon, Eddystone or AltBeacon id")
        if beacon in ids[:number]:
            raise InputError(f"ids: {beacon} is there twice")
    for name in ARRAYS[1:]:
        if arrays[name].dtype.kind not in "iuf" or not np.isfinite(arrays[name]).all():
            raise InputError(f"{name} must hold finite numbers")
    if positions_m.shape != (len(ids), 3):
        raise InputError(f"position_m has the shape {positions_m.shape}, and {len(ids)} ids need ({len(ids)}, 3)")
    if cell_m.size != 1 or cell_m.item() <= 0:
        raise InputError("cell_m must be one number above 0")
    if rssi_dbm.ndim != 5 or rssi_dbm.shape[:2] != (len(ids), CHANNELS) or 0 in rssi_dbm.shape[2:]:
        raise InputError(f"rssi_dbm has the shape {rssi_dbm.shape}, and needs ({len(ids)}, {CHANNELS}, nx, ny, nz)")
    return ids, positions_m, float(cell_m.item()), rssi_dbm


def _for_mission(
    mission: Mission, ids: list[str], positions_m: NDArray[Any], cell_m: float, rssi_dbm: NDArray[Any]
) -> RadioMap:
    space, devices = mission.space, mission.simulation.devices
    traced_m = dict(zip(ids, positions_m.tolist(), strict=True))
    if devices is None:
        devices = tuple(SimulatedDevice(id=beacon, position_m=at_m) for beacon, at_m in traced_m.items())
    for device in devices:
        if device.id not in traced_m:
            raise InputError(f"it has no device {device.id}, which simulation.devices lists. It has {', '.join(ids)}")
        at_m = traced_m[device.id]
        place = "({:g}, {:g}, {:g})".format(*at_m)
        # A floor that was given another origin after the tracing keeps its map, since the cells start at its corner.
        if min(math.dist(device.position_m, each) for each in (at_m, np.add(at_m, space.low_m))) > SAME_PLACE_M:
            raise InputError(f"{device.id} was traced at {place}, and simulation.devices has it elsewhere")
        if not all(
            low <= at <= high for low, at, high in zip(space.low_m, device.position_m, space.high_m, strict=True)
        ):
            raise InputError(f"{device.id} is at {place}, outside this floor. Was the map made for another one?")
    coverage = {beacon: Coverage(levels, space.low_m, cell_m) for beacon, levels in zip(ids, rssi_dbm, strict=True)}
    return RadioMap(devices, {device.id: coverage[device.id] for device in devices})
