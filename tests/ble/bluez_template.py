"""A python-dbusmock template, run by the system's Python: BlueZ with two senders in range."""

import itertools

import dbus
from dbusmock import mockobject
from dbusmock.templates import bluez5
from dbusmock.templates.bluez5 import ADAPTER_IFACE, DEVICE_IFACE
from gi.repository import GLib

BUS_NAME, MAIN_OBJ, SYSTEM_BUS, IS_OBJECT_MANAGER = "org.bluez", "/", True, True
IBEACON = bytes.fromhex("0215 00112233445566778899aabbccddeeff 0001 0102 c6")


def load(mock, parameters):
    mockobject.objects[MAIN_OBJ] = mock  # AddAdapter needs it, and dbusmock sets it only after loading
    bluez5.load(mock, parameters)
    if not parameters["adapter"]:
        return
    adapter = mockobject.objects[bluez5.AddAdapter(mock, "hci0", "test")].props[ADAPTER_IFACE]
    adapter["Roles"] = dbus.Array(["central"], signature="s")
    adapter["Powered"] = dbus.Boolean(parameters["powered"])
    adapter["DiscoveryFilter"] = dbus.Dictionary({}, signature="sv")
    devices = []
    for address, name in (("C0:00:00:00:00:01", "Tag"), ("5A:00:00:00:00:02", "Phone")):
        device = mockobject.objects[bluez5.AddDevice(mock, "hci0", address, name)]
        maker = {0x004C: dbus.ByteArray(IBEACON)} if name == "Tag" else {}
        device.props[DEVICE_IFACE].update(
            AddressType=dbus.String("random"),
            ManufacturerData=dbus.Dictionary(maker, signature="qv"),
            ServiceData=dbus.Dictionary({}, signature="sv"),
        )
        devices.append(device)
    levels = itertools.cycle((-60, -61, -62))

    def advertise():
        # As in BlueZ, changes of under 8 dB are reported only to a client that has set an RSSI filter.
        wanted = adapter["DiscoveryFilter"]
        if adapter["Discovering"] and "RSSI" in wanted and wanted["DuplicateData"]:
            changed = {"RSSI": dbus.Int16(next(levels))}
            for device in devices:
                device.EmitSignal(dbus.PROPERTIES_IFACE, "PropertiesChanged", "sa{sv}as", [DEVICE_IFACE, changed, []])
        return True

    GLib.timeout_add(30, advertise)
