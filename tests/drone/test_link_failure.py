"""Each way in which a Crazyradio is out of reach, through cflib's own radio driver over a mocked USB bus."""

import errno
from pathlib import Path
from types import SimpleNamespace

import pytest
import usb.core

from lidaus_flight.clock import WallClock
from lidaus_flight.drone import link, link_failure
from lidaus_flight.errors import HardwareError

SETUP = (Path(__file__).parents[2] / "docs" / "setup.md").read_text()
DENIED = usb.core.USBError("Access denied (insufficient permissions)", -3, errno.EACCES)
BUSY = usb.core.USBError("Resource busy", -6, errno.EBUSY)
NO_DRIVER = NotImplementedError("Operation not supported or unimplemented on this platform")


def dongle(vendor=0x1915, product=0x7777, error=None, hidden_from_cflib=False):
    def set_configuration(_):
        raise error

    return SimpleNamespace(
        idVendor=vendor, idProduct=product, set_configuration=set_configuration, hidden=hidden_from_cflib
    )


@pytest.mark.parametrize(
    ("platform", "bus", "cause", "remedy"),
    [
        ("linux", None, "the libusb library is missing", "apt install libusb-1.0-0"),
        ("darwin", None, "the libusb library is missing", "brew install libusb"),
        ("win32", None, "Windows has no libusb driver", "Zadig"),
        ("win32", [dongle(hidden_from_cflib=True)], "Windows has no libusb driver", "Zadig"),
        ("win32", [dongle(error=NO_DRIVER)], "Windows has no libusb driver", "Zadig"),
        ("linux", [dongle(0x046D, 0xC52B)], "no Crazyradio was found", "Plug it in"),
        ("win32", [], "no Crazyradio was found", "Plug it in"),
        ("linux", [dongle(error=DENIED)], "no permission to open the USB device", "udev"),
        ("linux", [dongle(error=BUSY)], "another program has the Crazyradio", "Close it"),
        ("linux", [dongle(0x35F0, 0xBAD2)], "the Crazyradio 2.0 has no firmware", ".uf2"),
        ("linux", [dongle(0x1915, 0x0101)], "the Crazyradio is in its bootloader", "Pull it out"),
    ],
)
def test_each_cause_has_its_own_remedy(monkeypatch, platform, bus, cause, remedy):
    def find(**wanted):
        if bus is None:
            raise usb.core.NoBackendError("No backend available")
        ids = wanted.get("idVendor"), wanted.get("idProduct")
        return [d for d in bus if ids[0] is None or ((d.idVendor, d.idProduct) == ids and not d.hidden)]

    monkeypatch.setattr(usb.core, "find", find)
    monkeypatch.setattr(link, "explain_failure", lambda *args: link_failure.explain_failure(*args, platform))
    with pytest.raises(HardwareError) as caught:
        link.Link("radio://0/55/2M", WallClock())
    assert str(caught.value).startswith(f"cannot connect to radio://0/55/2M: {cause}")
    assert remedy in str(caught.value)
    assert f"| `{cause}` |" in SETUP
