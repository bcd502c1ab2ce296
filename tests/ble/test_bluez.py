"""bleak's own BlueZ backend, against a mock BlueZ on a private D-Bus."""

import json
import shutil
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

SYSTEM_PYTHON = "/usr/bin/python3"
CONFIG = """<busconfig>
  <listen>unix:tmpdir=/tmp</listen>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>{rule}
  </policy>
</busconfig>"""


@pytest.fixture(scope="module")
def tools():
    found = all(map(shutil.which, ("dbus-daemon", "dbus-send", SYSTEM_PYTHON)))
    if not found or subprocess.run([SYSTEM_PYTHON, "-c", "import dbusmock, gi"], capture_output=True).returncode:
        pytest.skip("needs the Debian packages dbus, python3-dbusmock and python3-gi")


@pytest.fixture
def system(tools, tmp_path, monkeypatch):
    with ExitStack() as stack:

        def spawn(*command, stdout=subprocess.DEVNULL):
            process = stack.enter_context(subprocess.Popen(command, stdout=stdout, text=True))
            stack.callback(process.kill)
            return process

        def start(bluez=True, adapter=True, powered=True, allowed=True):
            config = tmp_path / "bus.conf"
            config.write_text(CONFIG.format(rule="" if allowed else '<deny send_destination="org.bluez"/>'))
            bus = spawn("dbus-daemon", f"--config-file={config}", "--nofork", "--print-address", stdout=subprocess.PIPE)
            address = bus.stdout.readline().strip()
            assert address.startswith("unix:")
            monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
            if not bluez:
                return
            template = Path(__file__).with_name("bluez_template.py")
            parameters = json.dumps({"adapter": adapter, "powered": powered})
            mock = spawn(SYSTEM_PYTHON, "-B", "-m", "dbusmock", "-t", template, "-p", parameters)
            ask = ["dbus-send", f"--bus={address}", "--print-reply", "--dest=org.freedesktop.DBus", "/"]
            deadline_s = time.monotonic() + 30
            while b"org.bluez" not in subprocess.check_output([*ask, "org.freedesktop.DBus.ListNames"]):
                assert mock.poll() is None
                assert time.monotonic() < deadline_s
                time.sleep(0.05)

        yield start


def test_scan_hears_small_changes_of_rssi_through_bluez(system, lidaus):
    system()
    code, out, _ = lidaus("scan --seconds 1 --json")
    beacons = {beacon["name"]: beacon for beacon in json.loads(out)["beacons"]}
    tag, phone = beacons["Tag"], beacons["Phone"]
    assert (code, tag["id"], tag["rotating"], phone["id"], phone["rotating"]) == (0, tag["address"], False, None, True)
    assert tag["payload"] == "ibeacon:00112233-4455-6677-8899-aabbccddeeff:1:258"
    assert -62 <= tag["rssi_dbm"] <= -60
    assert tag["readings"] >= 3


@pytest.mark.parametrize(
    ("lacking", "words"),
    [
        ("bus", "no system D-Bus"),
        ("bluez", "Bluetooth service is not running"),
        ("adapter", "no Bluetooth adapter"),
        ("powered", "Bluetooth is off"),
        ("allowed", "no permission"),
    ],
)
def test_each_way_of_lacking_bluetooth_gives_one_line_and_exit_1(system, lidaus, lacking, words):
    if lacking != "bus":
        system(**{lacking: False})
    code, out, messages = lidaus("scan --seconds 1")
    assert (code, out, messages.count("\n")) == (1, "", 1)
    assert words in messages
