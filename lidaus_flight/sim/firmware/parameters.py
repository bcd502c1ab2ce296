"""The firmware's parameters (CRTP port 2): the part of the stock table that we serve, and the release's own."""

import struct
from collections.abc import Callable
from typing import NamedTuple

from lidaus_flight.errors import InputError
from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.firmware.toc import NO_SUCH, PARAM_TYPES, Toc, cast
from lidaus_flight.sim.world.controller import STOCK_THRUST_BASE

PERSISTENT, READ_ONLY = 0x10, 0x40
STORE, STORED_STATE, CLEAR, EXTENDED_TYPE, DEFAULT_VALUE = 3, 4, 5, 7, 8
MAX_NAME = 24  # group and name together


class Parameter(NamedTuple):
    letter: str
    default: float
    flags: int = 0


def parameter_table(mission: Mission) -> dict[str, Parameter]:
    simulation, release = mission.simulation, mission.release
    brushless = simulation.airframe == "brushless"
    decks = {"bcFlow2": simulation.flow, "bcZRanger2": simulation.flow, "bcMultiranger": mission.drone.multiranger}
    decks |= dict.fromkeys(("bcFlow", "bcZRanger", "bcLighthouse4", "bcLoco", "bcDWM1000", "bcAI", "bcLedRing"), False)
    table = {f"deck.{name}": Parameter("B", fitted, READ_ONLY) for name, fitted in decks.items()}
    table |= {f"kalman.initial{axis}": Parameter("f", 0) for axis in ("X", "Y", "Z", "Yaw")}
    table |= {
        "kalman.resetEstimation": Parameter("B", 0),
        "commander.enHighLevel": Parameter("B", 0),
        "stabilizer.estimator": Parameter("B", 2 if simulation.flow else 1),
        "stabilizer.controller": Parameter("B", 1),
        "stabilizer.stop": Parameter("B", 0),
        "supervisor.prefltTimeout": Parameter("H", 30000, PERSISTENT),
        "supervisor.landedTimeout": Parameter("H", 3000, PERSISTENT),
        "pm.lowVoltage": Parameter("f", 3.35 if brushless else 3.2, PERSISTENT),
        "pm.criticalLowVoltage": Parameter("f", 3.0, PERSISTENT),
        "posCtlPid.thrustBase": Parameter("H", STOCK_THRUST_BASE[simulation.airframe], PERSISTENT),
        "system.selftestPassed": Parameter("b", 1, READ_ONLY),
        "led.bitmask": Parameter("B", 0),
    }
    if not simulation.servo:
        return table
    idle = simulation.servo_idle
    if idle is None:
        idle = release.closed if release.parameter == "servo.servoAngle" else 90
    table |= {
        "deck.bcServo": Parameter("B", 1, READ_ONLY),
        "servo.servoMINus": Parameter("H", 1000, PERSISTENT),
        "servo.servoMAXus": Parameter("H", 2000, PERSISTENT),
        "servo.servoRange": Parameter("B", 180, PERSISTENT),
        "servo.servoIdle": Parameter("B", idle, PERSISTENT),
        "servo.servoAngle": Parameter("B", idle),
    }
    if len(release.parameter.encode()) - 1 > MAX_NAME or not release.parameter.isascii():
        raise InputError(f"release.parameter: the firmware allows {MAX_NAME} ASCII characters for group and name")
    whole = all(value in range(256) for value in (release.closed, *release.open))
    table.setdefault(release.parameter, Parameter("B" if whole else "f", release.closed))
    return table


class Parameters:
    def __init__(
        self, table: dict[str, Parameter], stored: dict[str, float], written: Callable[[str, float], None]
    ) -> None:
        """`stored` is the EEPROM, which outlives a boot. `written` is called even when the value is unchanged."""
        self.toc = Toc({name: PARAM_TYPES[item.letter] | item.flags for name, item in table.items()})
        self.values = {name: item.default for name, item in table.items()} | stored
        self._items = list(table.items())
        self._stored, self._written = stored, written

    def _find(self, index: bytes) -> tuple[str, Parameter] | None:
        number = int.from_bytes(index, "little")
        return self._items[number] if number < len(self._items) else None

    def read(self, data: bytes) -> bytes:
        if not (found := self._find(data[:2])):
            return data[:2] + bytes([NO_SUCH])
        name, item = found
        return data[:2] + b"\0" + cast(item.letter, self.values[name])

    def write(self, data: bytes) -> bytes | None:
        if not (found := self._find(data[:2])):
            return data[:2] + bytes([NO_SUCH])
        name, item = found
        if item.flags & READ_ONLY:
            return None
        (self.values[name],) = struct.unpack_from("<" + item.letter, data.ljust(6, b"\0"), 2)
        self._written(name, self.values[name])
        return data

    def misc(self, data: bytes) -> bytes | None:
        head = data[:3]
        if len(head) < 3 or head[0] not in (STORE, STORED_STATE, CLEAR, EXTENDED_TYPE, DEFAULT_VALUE):
            return None
        kind, found = head[0], self._find(head[1:])
        if not found or (found[1].flags & READ_ONLY if kind == DEFAULT_VALUE else not found[1].flags & PERSISTENT):
            return head + bytes([NO_SUCH])
        name, item = found
        default = cast(item.letter, item.default)
        if kind == STORE:
            self._stored[name] = self.values[name]
        elif kind == CLEAR:
            self._stored.pop(name, None)
        elif kind == STORED_STATE and name in self._stored:
            return head + b"\1" + default + cast(item.letter, self._stored[name])
        return head + b"\0" + {EXTENDED_TYPE: b"\1", DEFAULT_VALUE: default, STORED_STATE: default}.get(kind, b"")
