"""From the drone's 24-bit millisecond stamps to mission time, across wraps, reconnections and reboots."""

WRAP_MS = 1 << 24  # 4 h 39 min
REBOOT_SLACK_S = 2.0
REORDER_MS = 500  # a stamp that steps back further than this comes from a new boot


class Stamps:
    def __init__(self, start_s: float) -> None:
        self.boots = 0  # how many times the drone was seen to start again
        self._tick_ms: int | None = None
        self._time_ms = round(start_s * 1000)
        self._heard_s = 0.0
        self._after_gap = False

    def _ahead_ms(self, tick_ms: int, expected_ms: int = 0) -> int:
        """How far a stamp lies after the newest one. Of the values that wrap to it, this is the nearest to expected."""
        return (tick_ms - (self._tick_ms or 0) - expected_ms + WRAP_MS // 2) % WRAP_MS - WRAP_MS // 2 + expected_ms

    def expect_gap(self) -> None:
        """Logging restarts, so the next stamp is fresh and can be held against our own clock."""
        self._after_gap = True

    def advance(self, tick_ms: int, now_s: float) -> float:
        """Mission time of a log packet. These arrive in order, so they carry the clock."""
        if self._tick_ms is not None:
            gap_s = now_s - self._heard_s
            ahead_ms = self._ahead_ms(tick_ms, round(gap_s * 1000))
            out_of_step = self._after_gap and abs(ahead_ms / 1000 - gap_s) > REBOOT_SLACK_S
            if ahead_ms < -REORDER_MS or (out_of_step and tick_ms / 1000 < gap_s + REBOOT_SLACK_S):
                self.boots += 1
                ahead_ms = round(gap_s * 1000)
            self._time_ms += max(ahead_ms, 0)
        self._tick_ms, self._heard_s, self._after_gap = tick_ms, now_s, False
        return self._time_ms / 1000

    def time_s(self, tick_ms: int) -> float | None:
        """Mission time of a stamp near the newest log packet; None if there is none to go by."""
        if self._tick_ms is None or self._after_gap:
            return None
        return (self._time_ms + self._ahead_ms(tick_ms)) / 1000

    def from_host_s(self, host_s: float) -> float:
        """Mission time of a moment on this computer's clock."""
        since_s = 0.0 if self._tick_ms is None else host_s - self._heard_s
        return round(self._time_ms / 1000 + since_s, 3)
