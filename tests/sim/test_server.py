"""`lidaus sim` in a second process, with ordinary cflib scripts as its clients."""

import json
import signal
import socket
import struct
import subprocess
import sys
import time
from contextlib import contextmanager

import cflib.crtp
import pytest
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import LogConfig
from cflib.crazyflie.syncCrazyflie import SyncCrazyflie
from cflib.crazyflie.syncLogger import SyncLogger
from cflib.crtp.udpdriver import UdpDriver
from cflib.positioning.motion_commander import MotionCommander
from cflib.positioning.position_hl_commander import PositionHlCommander
from cflib.utils.multiranger import Multiranger

from lidaus_flight.cli import main

TAKE_OFF = struct.pack("<BBBff?f", 0x80, 7, 0, 0.2, 0, True, 1)
LAND = struct.pack("<BBBff?f", 0x80, 8, 0, -0.2, 0, True, 1.5)


@pytest.fixture
def scene(tmp_path):
    path = tmp_path / "mission.yaml"
    path.write_text("space: {size_m: [9, 7, 2.6], home_m: [2, 2]}\n")
    return path


@contextmanager
def serving(scene, *options, stderr=None):
    command = [sys.executable, "-m", "lidaus_flight", "sim", scene, "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


@contextmanager
def client(uri):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.settimeout(10)
        link.connect(("127.0.0.1", int(uri.rpartition(":")[2])))
        yield link


def ask(link, packet):
    link.send(packet)
    while (reply := link.recv(64))[0] != packet[0]:
        pass
    return reply


def next_event(process):
    return process.stdout.readline().split(" s  ")[1].split(" at ")[0]


def take_off(link):
    while ask(link, TAKE_OFF)[4]:  # refused until the supervisor is ready
        time.sleep(0.05)


def test_ordinary_scripts_connect_log_and_fly(scene, tmp_path, monkeypatch):
    monkeypatch.setattr(cflib.crtp, "CLASSES", [UdpDriver])
    with serving(scene, "--truth", tmp_path / "truth.json") as (process, uri):
        with SyncCrazyflie(uri, cf=Crazyflie()) as link:
            link.wait_for_params()
            height = LogConfig("height", 50)
            height.add_variable("stateEstimate.z")
            flight = PositionHlCommander(link, default_height=0.3, default_velocity=0.15)
            with flight, Multiranger(link) as ranger, SyncLogger(link, height) as rows:
                assert max(next(rows)[1]["stateEstimate.z"] for _ in range(20)) == pytest.approx(0.3, abs=0.06)
                assert (ranger.back or ranger.right) == pytest.approx(2, abs=0.2)
            assert [next_event(process), next_event(process)] == ["take-off", "landing"]
            assert json.loads((tmp_path / "truth.json").read_text())["landed"]
        with SyncCrazyflie(uri, cf=Crazyflie()) as link:
            link.wait_for_params()
            with MotionCommander(link, default_height=0.2) as motion:
                motion.forward(0.2)
                motion.land(velocity=0.08)
                assert [next_event(process), next_event(process)] == ["service", "take-off"]
        process.send_signal(signal.SIGTERM)
        truth = json.loads(process.communicate(timeout=20)[0].splitlines()[-1])
        assert process.returncode == 0
        assert (truth["falls"], truth["collisions"], len(truth["devices"])) == (0, 0, 8)


def test_a_quiet_client_keeps_its_logs_and_a_new_one_takes_over_from_one_that_vanished(scene):
    with serving(scene) as (process, uri):
        with client(uri) as first:
            ask(first, b"\xf1\x00")
            take_off(first)
            ask(first, b"\x51\x06\x01\x07\x00\x00")
            ask(first, b"\x51\x03\x01\x0a")
            with client(uri) as scanner:
                assert ask(scanner, b"\xff") == b"\xff"
            assert [first.recv(64)[0] for _ in range(15)] == [0x52] * 15
        time.sleep(2)
        with client(uri) as second:
            second.send(b"")
            second.send(bytes(200))
            ask(second, b"\xf1\x00")
            assert ask(second, b"\x51\x04\x01") == b"\x51\x04\x01\x02"  # the block is gone
            assert ask(second, LAND)[4] == 0
            assert [next_event(process), next_event(process)] == ["take-off", "landing"]


def test_coming_back_after_a_lost_link_is_no_call_for_the_operator(scene):
    with serving(scene, "--fault", "link-loss@1.6+0.2") as (process, uri), client(uri) as link:
        take_off(link)
        assert [next_event(process), next_event(process)] == ["take-off", "fault link-loss"]
        time.sleep(0.5)
        ask(link, LAND)
        assert next_event(process) == "landing"
        ask(link, b"\xf1\x00")
        take_off(link)
        assert next_event(process) == "take-off"


def test_it_says_which_faults_it_cannot_do_whole_and_which_never_fired(scene):
    with serving(scene, "--fault", "laptop-sleep@9+5", stderr=subprocess.PIPE) as (process, _):
        process.send_signal(signal.SIGTERM)
        notes = process.communicate(timeout=20)[1]
    assert "cannot stop another program or its clock" in notes and "laptop-sleep@9+5 never fired" in notes


def test_a_busy_port_is_one_clear_error(scene, capsys):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        assert main(["sim", str(scene), "--port", str(taken.getsockname()[1])]) == 1
    assert "in use" in capsys.readouterr().err


@pytest.mark.parametrize("options", [["--port", "70000"], ["--seed", "-1"], ["--fault", "wasp@1"]])
def test_bad_options_are_refused(scene, options, capsys):
    assert main(["sim", str(scene), "--port", "0", *options]) == 2
    assert options[0].removeprefix("--") in capsys.readouterr().err
