"""Why a link did not open, and what to do about it. docs/setup.md has the remedies in full.

cflib says "Cannot find a Crazyradio Dongle" for several different causes. Its message holds a traceback that tells some
of them apart, and a look at the USB bus tells the rest.
"""

import sys

import libusb_package
import usb.core

# Vendor and product. cflib looks for the first alone.
CRAZYRADIO = (0x1915, 0x7777)
CRAZYRADIO_PA_BOOTLOADER = (0x1915, 0x0101)
CRAZYRADIO_2_UNFLASHED = (0x35F0, 0xBAD2)

_WINDOWS_DRIVER = "Windows has no libusb driver for the Crazyradio. Install libusb-win32 with Zadig: see docs/setup.md"


def explain_failure(uri: str, message: str, platform: str = sys.platform) -> str:
    return f"cannot connect to {uri}: {_cause(uri, message, platform)}"


def _cause(uri: str, message: str, platform: str) -> str:
    lowered = message.lower()
    if "no backend available" in lowered:
        return _no_back_end(platform)
    if "access denied" in lowered or "errno 13" in lowered:
        return _no_permission(platform)
    if "resource busy" in lowered:
        return "another program has the Crazyradio. Close it"
    if "cannot find a crazyradio" in lowered or "cannot find radio" in lowered:
        return _not_found(platform)
    if platform == "win32" and ("not supported or unimplemented" in lowered or "entity not found" in lowered):
        return _WINDOWS_DRIVER
    if "no driver found" in lowered:
        return "cflib knows no such URI. It should look like radio://0/55/2M/E7E7E7E7E7 or udp://127.0.0.1:19850"
    if uri.startswith("udp://"):
        return "nothing answers there. Start `lidaus sim`, and check the port"
    first_line = message.removeprefix("Couldn't load link driver: ").partition("\n")[0]
    return f"{first_line}. Check that the drone is on and in range, and the channel, rate and address in the URI"


def _no_back_end(platform: str) -> str:
    if platform == "win32":  # there cflib uses the libusb0.dll that comes with the driver
        return _WINDOWS_DRIVER
    command = "brew install libusb" if platform == "darwin" else "sudo apt install libusb-1.0-0"
    return f"the libusb library is missing or cannot start, so no USB device can be seen. Install it: `{command}`"


def _no_permission(platform: str) -> str:
    remedy = "Close other programs that use it, such as Bitcraze's client"
    if platform == "linux":
        remedy = "Add the udev rule from docs/setup.md, then log in again"
    return f"no permission to open the USB device. {remedy}"


def _not_found(platform: str) -> str:
    try:  # libusb 1.0 lists even the devices that have no driver or that we may not open
        devices = usb.core.find(find_all=True, backend=libusb_package.get_libusb1_backend())
        plugged_in = {(device.idVendor, device.idProduct) for device in devices}
    except usb.core.NoBackendError:
        return _no_back_end(platform)
    except OSError:
        plugged_in = set()
    if CRAZYRADIO in plugged_in:
        return _WINDOWS_DRIVER if platform == "win32" else "the URI names another Crazyradio. The first is radio://0/"
    if CRAZYRADIO_2_UNFLASHED in plugged_in:
        return (
            "the Crazyradio 2.0 has no firmware that cflib can use. "
            "Copy Bitcraze's .uf2 file to the drive that it shows: see docs/setup.md"
        )
    if CRAZYRADIO_PA_BOOTLOADER in plugged_in:
        return "the Crazyradio is in its bootloader. Pull it out and put it back"
    return "no Crazyradio was found. Plug it in, or name another link with --uri"
