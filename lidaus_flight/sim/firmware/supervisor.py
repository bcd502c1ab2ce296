"""The firmware's supervisor (CRTP port 9): arming, the flying state, and the ways to lose the motors."""

import math
from enum import Enum, auto

FLYING_FOR_MS = 2000  # after the motors stop
LEVEL_OUT_MS, CUT_MS = 500, 2000  # the age of the newest setpoint
WATCHDOG_MS = 1000
SPIN_UP_MS = 500  # the Brushless checks its motors' speed
ARM, RECOVER, EMERGENCY_STOP, FEED_WATCHDOG, ALL_BITS = 1, 2, 3, 4, 12


class State(Enum):
    CHECKS_NOT_PASSED = auto()
    CHECKS_PASSED = auto()
    ARMING = auto()
    READY = auto()
    FLYING = auto()
    LEVEL_OUT = auto()
    LANDED = auto()
    RESET = auto()
    FREE_FALL = auto()
    LOCKED = auto()
    CRASHED = auto()


# These are asked for at every step, and a module's names are much quicker to look up than an enum's.
CHECKS_PASSED, FLYING, LEVEL_OUT, LOCKED = State.CHECKS_PASSED, State.FLYING, State.LEVEL_OUT, State.LOCKED


class Supervisor:
    def __init__(self, auto_arm: bool) -> None:
        self._auto_arm = auto_arm
        self.state = State.CHECKS_NOT_PASSED
        self.armed = self.can_fly = self.flying = self.tumbled = self.crashed = False
        self.stop_parameter = self._stop_requested = False
        self.preflight_timeout_ms, self.landed_timeout_ms = 30000.0, 3000.0
        self._entered_ms = 0
        self._thrust_ms = -math.inf
        self._fed_ms = math.inf

    @property
    def bits(self) -> int:
        """Bits 0 to 7 of `supervisor.info`."""
        return (
            (self.state is CHECKS_PASSED)
            | self.armed << 1
            | self._auto_arm << 2
            | self.can_fly << 3
            | self.flying << 4
            | self.tumbled << 5
            | (self.state is LOCKED) << 6
            | self.crashed << 7
        )

    def command(self, tick_ms: int, data: bytes) -> bytes | None:
        kind, wish = data.ljust(2, b"\0")[:2]
        if kind == ARM:
            allowed = not wish or self.armed or self.state is State.CHECKS_PASSED
            if allowed:
                self.armed = bool(wish)
            return bytes([kind | 0x80, allowed, self.armed])
        if kind == RECOVER:
            self.crashed &= self.tumbled
            return bytes([kind | 0x80, not self.crashed, not self.crashed])
        if kind == EMERGENCY_STOP:
            self._stop_requested = True
        elif kind == FEED_WATCHDOG:
            self._fed_ms = tick_ms
        return None

    def step(self, tick_ms: int, thrust: bool, tumbled: bool, setpoint_age_ms: int) -> None:
        """One transition at most, as at the firmware's 25 Hz."""
        if thrust:
            self._thrust_ms = tick_ms
        self.tumbled = tumbled
        state = self._next(tick_ms, setpoint_age_ms)
        if state is None:
            return
        self.state, self._entered_ms = state, tick_ms
        self.flying = state in (State.FLYING, State.LEVEL_OUT)
        self.can_fly = self.flying or state in (State.READY, State.LANDED)
        self.crashed |= state is State.CRASHED
        if not self.can_fly and state is not State.ARMING:
            self.armed = self._auto_arm and state is State.CHECKS_PASSED

    def _next(self, tick_ms: int, setpoint_age_ms: int) -> State | None:
        stop = self._stop_requested or self.stop_parameter or tick_ms - self._fed_ms >= WATCHDOG_MS
        thrusting = tick_ms - self._thrust_ms < FLYING_FOR_MS
        if self.state is FLYING:
            if stop or setpoint_age_ms > CUT_MS:
                return State.FREE_FALL
            if self.tumbled:
                return State.CRASHED
            if not self.armed:
                return State.RESET
            if setpoint_age_ms > LEVEL_OUT_MS:
                return State.LEVEL_OUT
            return None if thrusting else State.LANDED
        spent_ms = tick_ms - self._entered_ms
        match self.state:
            case State.LEVEL_OUT:
                if stop or self.tumbled or setpoint_age_ms > CUT_MS:
                    return State.FREE_FALL
                return State.FLYING if setpoint_age_ms <= LEVEL_OUT_MS else None
            case State.LANDED:  # an emergency stop waits until this state is left
                if spent_ms > self.landed_timeout_ms or not self.armed:
                    return State.RESET
                return State.FLYING if thrusting else None
            case State.RESET:
                return State.CHECKS_NOT_PASSED
            case State.FREE_FALL:
                return State.LOCKED
            case State.LOCKED:
                return None
            case State.CRASHED:
                if not self.crashed and not self.tumbled:
                    return State.CHECKS_NOT_PASSED
                return State.LOCKED if stop else None
            case _ if stop:
                return State.FREE_FALL
            case State.CHECKS_NOT_PASSED:
                return None if self.tumbled else State.CHECKS_PASSED
            case _ if self.tumbled:
                return State.CHECKS_NOT_PASSED
            case State.CHECKS_PASSED:
                return State.ARMING if self.armed else None
            case _ if not self.armed:
                return State.CHECKS_NOT_PASSED
            case State.ARMING:
                return State.READY if self._auto_arm or spent_ms >= SPIN_UP_MS else None
            case _:
                if spent_ms > self.preflight_timeout_ms:
                    return State.CHECKS_NOT_PASSED
                return State.FLYING if thrusting else None
