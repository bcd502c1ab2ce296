"""The rehearsed faults in time: which are still to come, and which hold now."""

import math
from collections.abc import Sequence

from lidaus_flight.sim.faults import DEFAULT_DURATION_S, FROM_THE_START, LINK_LOSS_S, Fault
from lidaus_flight.sim.world.controller import STEP_MS
from lidaus_flight.sim.world.noise import Draw


class FaultSchedule:
    """Times are the virtual drone's, in milliseconds. A fault's own time counts from the first take-off."""

    def __init__(self, faults: Sequence[Fault], chance: Draw) -> None:
        self._chance = chance
        self._early = [fault for fault in faults if fault.time_s == 0 and fault.name in FROM_THE_START]
        self.coming = sorted((fault for fault in faults if fault not in self._early), key=lambda fault: fault.time_s)
        self._lasting: list[tuple[str, float | None]] = []  # name, and its end; None ends with the next service
        self.first_take_off_ms = math.inf
        self.next_change_ms = math.inf

    @property
    def holding(self) -> set[str]:
        """The names of the faults that hold now."""
        return {name for name, _ in self._lasting} | {fault.name for fault in self._early}

    def end_ms(self, name: str) -> int:
        """The step in which the last fault of this name is over, or 0 if none holds."""
        end_ms = max((end_ms for each, end_ms in self._lasting if each == name and end_ms), default=0)
        return STEP_MS * math.ceil(end_ms / STEP_MS)

    def start(self, now_ms: int) -> None:
        """The first take-off begins: the motors have started."""
        self.first_take_off_ms = self.next_change_ms = now_ms
        while self._early:
            self._hold(self._early.pop(), now_ms)

    def serviced(self) -> None:
        self._lasting = [(name, end_ms) for name, end_ms in self._lasting if end_ms is not None]

    def update(self, now_ms: int) -> list[Fault]:
        """Call once `next_change_ms` has come. Returns the faults that begin now."""
        beginning = [fault for fault in self.coming if self._start_ms(fault) <= now_ms]
        del self.coming[: len(beginning)]
        for fault in beginning:
            self._hold(fault, now_ms)
        self._lasting = [(name, end_ms) for name, end_ms in self._lasting if end_ms is None or end_ms > now_ms]
        changes_ms = [self._start_ms(fault) for fault in self.coming[:1]]
        self.next_change_ms = min(changes_ms + [end_ms for _, end_ms in self._lasting if end_ms], default=math.inf)
        return beginning

    def _start_ms(self, fault: Fault) -> float:
        return self.first_take_off_ms + 1000 * fault.time_s

    def _hold(self, fault: Fault, now_ms: int) -> None:
        if fault.is_instant:
            return
        duration_s = fault.duration_s or DEFAULT_DURATION_S.get(fault.name)
        if fault.name == "link-loss" and duration_s is None:
            shortest_s, longest_s = LINK_LOSS_S
            duration_s = shortest_s * (longest_s / shortest_s) ** self._chance()  # short ones are as likely
        self._lasting.append((fault.name, None if duration_s is None else now_ms + 1000 * duration_s))
