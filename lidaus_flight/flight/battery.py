"""Judging the battery by its voltage under load.

A healthy cell sags by about half a volt as the motors start, settles for half a minute, and then falls slowly along a
nearly straight line. Only that line says how long it will last, so only that is carried forward to the landing at home.
"""

from collections import deque

import numpy as np

LEVEL_SAMPLES = 51  # five seconds, so that the sag of a gust does not count
QUICK_SAMPLES = 31  # three seconds, since a critical cell cannot wait
LEVEL_FLIGHT_M_S = 0.1  # a faster climb or descent changes the load, so its voltage says little of the charge
SETTLED_S = 25.0  # after the motors start
TREND_STEP_S = 1.0
SHORTEST_TREND, LONGEST_TREND = 20, 180  # in steps
# Ripple and the last of the settling can tilt the shortest trend by this much, so this much of its fall is not
# believed. Like the standard error of any fitted slope, it shrinks with the trend's length to the power of 1.5.
DOUBT_V_S = 0.0005


class BatteryGauge:
    def __init__(self, volts: float) -> None:
        self.volts = volts  # the median of the last three seconds
        self._level_v = volts  # the median of the last five seconds of level flight
        self._recent_v = deque([volts] * QUICK_SAMPLES, maxlen=QUICK_SAMPLES)
        self._in_level_flight_v = deque([volts] * LEVEL_SAMPLES, maxlen=LEVEL_SAMPLES)
        self._trend = np.empty((0, 2))  # times and levels
        self._due_s: float | None = None  # when the trend takes its next level; None while the motors are off
        self._line: tuple[float, float] | None = None  # the trend's volts now, and its volts per second

    def update(self, time_s: float, volts: float, loaded: bool, climb_m_s: float = 0.0) -> None:
        self._recent_v.append(volts)
        self.volts = sorted(self._recent_v)[QUICK_SAMPLES // 2]
        if not loaded:  # a cell that has rested settles again
            self._due_s = self._line = None
            self._trend = self._trend[:0]
        elif self._due_s is None:
            self._due_s = time_s + SETTLED_S
        if abs(climb_m_s) > LEVEL_FLIGHT_M_S:
            return
        self._in_level_flight_v.append(volts)
        self._level_v = sorted(self._in_level_flight_v)[LEVEL_SAMPLES // 2]
        if self._due_s is not None and time_s >= self._due_s:
            self._due_s = time_s + TREND_STEP_S
            self._extend_trend(time_s)

    def _extend_trend(self, time_s: float) -> None:
        self._trend = np.concatenate([self._trend[1 - LONGEST_TREND :], [(time_s, self._level_v)]])
        if (count := len(self._trend)) >= SHORTEST_TREND:
            mean_s, mean_v = (mean := self._trend.sum(axis=0) / count).tolist()
            centred = self._trend - mean
            time_s2, time_v_s = (centred[:, 0] @ centred).tolist()
            slope_v_s, doubt_v_s = time_v_s / time_s2, DOUBT_V_S * (SHORTEST_TREND / count) ** 1.5
            self._line = mean_v + slope_v_s * (time_s - mean_s), slope_v_s + doubt_v_s

    def volts_in(self, duration_s: float) -> float:
        """The voltage to expect after that much more flight. It is never more than the cell gives now."""
        if self._line is None:
            return self._level_v
        now_v, slope_v_s = self._line
        return min(self._level_v, now_v + slope_v_s * duration_s)
