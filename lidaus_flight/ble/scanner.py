"""This computer's Bluetooth adapter, through bleak, for a caller that must never block."""

import asyncio
import contextlib
import sys
import threading
from collections import deque
from typing import Self

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError
from bleak.exc import BleakBluetoothNotAvailableReason as Reason

from lidaus_flight.ble.identity import Advert, canonical_id, is_rotating, payload_ids
from lidaus_flight.ble.path_loss import is_possible
from lidaus_flight.clock import now_s
from lidaus_flight.errors import HardwareError

_MACOS_HINT = (
    "If macOS ends this program now, allow your terminal under System Settings > Privacy & Security > Bluetooth."
)
_BACKLOG = 100_000
_ECHO_S = 0.01  # adverts are at least 20 ms apart
_STOP_TIMEOUT_S = 2.0

_DENIED = "no permission to use Bluetooth; allow it in the system's settings, or on Linux join the group `bluetooth`"
_REASONS = {
    Reason.NO_BLUETOOTH: "no Bluetooth adapter was found; plug one in",
    Reason.NO_BLE_CENTRAL_ROLE: "the Bluetooth adapter cannot scan for Low Energy devices; use a newer one",
    Reason.POWERED_OFF: "Bluetooth is off; switch it on (on Linux: bluetoothctl power on)",
    Reason.DENIED_BY_USER: _DENIED,
    Reason.DENIED_BY_SYSTEM: _DENIED,
    Reason.DENIED_BY_UNKNOWN: _DENIED,
}
_DBUS_ERRORS = {
    "AccessDenied": _DENIED,
    "NotAuthorized": _DENIED,
    "NotReady": _REASONS[Reason.POWERED_OFF],
    "ServiceUnknown": "the Bluetooth service is not running; install BlueZ and start it (systemctl start bluetooth)",
    "InProgress": "the Bluetooth adapter is stuck in another scan; switch Bluetooth off and on",
}


class HostScanner:
    """Scans on a thread of its own from `with` to the end of the block. Entering raises HardwareError if it cannot."""

    def __init__(self, backend: type[BaseBleakScanner] | None = None, start_timeout_s: float = 15.0) -> None:
        self.dropped = 0  # impossible readings
        self._backend = backend
        self._start_timeout_s = start_timeout_s
        self._heard: deque[Advert] = deque(maxlen=_BACKLOG)
        self._latest: dict[str, Advert] = {}
        self._scan_responses: dict[str, object] = {}
        self._started = threading.Event()
        self._stopping = threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=lambda: asyncio.run(self._scan()), name="bleak", daemon=True)

    def __enter__(self) -> Self:
        if sys.platform == "darwin":
            print(_MACOS_HINT, file=sys.stderr, flush=True)  # without permission we are killed, with no exception
        self._thread.start()
        if not self._started.wait(self._start_timeout_s + _STOP_TIMEOUT_S):
            self._stopping.set()
            self._failure = TimeoutError()
        if self._failure:
            raise HardwareError(_explain(self._failure)) from self._failure
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join(_STOP_TIMEOUT_S)

    def drain(self) -> list[Advert]:
        """What was heard since the last call, oldest first. It never waits, and works after the scan has ended."""
        return [self._heard.popleft() for _ in range(len(self._heard))]

    async def _scan(self) -> None:
        try:
            # Without an RSSI filter BlueZ reports only changes of 8 dB or more.
            scanner = BleakScanner(
                self._on_advert, bluez={"filters": {"DuplicateData": True, "RSSI": -127}}, backend=self._backend
            )
            await asyncio.wait_for(scanner.start(), self._start_timeout_s)
        except Exception as error:  # each platform's stack has exceptions of its own
            self._failure = error
            return
        finally:
            self._started.set()
        while not self._stopping.is_set():
            await asyncio.sleep(0.05)
        with contextlib.suppress(Exception):  # BlueZ often fails to stop, which must not cost the caller its readings
            await asyncio.wait_for(scanner.stop(), _STOP_TIMEOUT_S)

    def _on_advert(self, device: BLEDevice, data: AdvertisementData) -> None:
        if self._is_scan_response(device.address, data):
            return
        if not is_possible(data.rssi):
            self.dropped += 1
            return
        address = canonical_id(device.address)
        rotating = is_rotating(address, _has_random_address(device))
        payloads = payload_ids(data.manufacturer_data, data.service_data)
        first, others = next(iter(payloads), None), tuple(payloads[1:])
        advert = Advert(now_s(), address, rotating, first, data.local_name, data.rssi, others)
        if not (_bluez_properties(device) and self._is_echo(advert)):
            self._heard.append(advert)

    def _is_scan_response(self, address: str, data: AdvertisementData) -> bool:
        """Windows calls back again for an advert's scan response, whose name and ids come with the next advert too.

        bleak hands over the sender's latest advert and latest scan response, so the one that is new caused the call.
        They are in `platform_data`; `BLEDevice.details` keeps those of the first call for ever.
        """
        response = getattr(data.platform_data[-1], "scan", None) if data.platform_data else None
        if response is None or response is self._scan_responses.get(address):
            return False
        self._scan_responses[address] = response
        return True

    def _is_echo(self, advert: Advert) -> bool:
        """BlueZ calls back for each property that an advert changed, with the same RSSI every time."""
        if len(self._latest) > _BACKLOG:
            self._latest.clear()
        last = self._latest.get(advert.address)
        if last and last.rssi_dbm == advert.rssi_dbm and advert.time_s - last.time_s < _ECHO_S:
            return True
        self._latest[advert.address] = advert
        return False


def _bluez_properties(device: BLEDevice) -> dict[str, object]:
    return device.details.get("props", {}) if isinstance(device.details, dict) else {}


def _has_random_address(device: BLEDevice) -> bool:
    """Linux and Windows tell the kind of an address. macOS hides the address altogether."""
    windows_event = getattr(device.details, "adv", None) or getattr(device.details, "scan", None)
    if windows_event is not None:
        return getattr(windows_event, "bluetooth_address_type", None) == 1
    return _bluez_properties(device).get("AddressType") == "random"


def _explain(error: Exception) -> str:
    if isinstance(error, BleakBluetoothNotAvailableError) and error.reason in _REASONS:
        return _REASONS[error.reason]
    if isinstance(error, BleakDBusError) and (known := _DBUS_ERRORS.get(error.dbus_error.rpartition(".")[2])):
        return known
    if isinstance(error, PermissionError):
        return _DENIED
    if isinstance(error, FileNotFoundError | ConnectionRefusedError):
        return "Bluetooth cannot be reached: there is no system D-Bus; start dbus and BlueZ, or leave the container"
    if isinstance(error, TimeoutError):
        return "the Bluetooth adapter did not answer; switch Bluetooth off and on"
    return f"Bluetooth scanning could not start: {' '.join(str(error).split()) or type(error).__name__}"
