import io

import pytest

from lidaus_flight.cli import main


@pytest.fixture(autouse=True)
def no_system_bus(monkeypatch, tmp_path):
    """No test reaches this machine's own Bluetooth."""
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")


@pytest.fixture
def lidaus(monkeypatch, capsys, tmp_path):
    """Runs a command in an empty folder, and gives its exit code, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(command, *more, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed) if isinstance(typed, str) else typed)
        code = main([*command.split(), *map(str, more)])
        return code, *capsys.readouterr()

    return run
