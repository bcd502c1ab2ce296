"""The guided part of `calibrate`: choosing a beacon, and measuring it at one distance after another."""

import argparse
import sys
from collections.abc import Callable, Sequence
from statistics import fmean

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from lidaus_flight.ble.heard import Heard, Sender
from lidaus_flight.ble.identity import canonical_id
from lidaus_flight.ble.receiver import Receiver
from lidaus_flight.ble.resolver import Resolver
from lidaus_flight.ble.sweep_recorder import SweepRecorder
from lidaus_flight.errors import HardwareError, InputError
from lidaus_flight.files.printable import printable
from lidaus_flight.files.text import quoted
from lidaus_flight.views.terminal.senders import NOTHING_HEARD, sender_list

_LOOK_S = 5.0
_TURN_S = 0.1
_LISTED = 20
_KEYS = "Enter goes on; r redoes the last step; r 2 redoes 2 m; a number measures at that distance; s skips; q stops."


class Stopped(Exception):
    """The user, or the end of the input, stopped the calibration."""


class Guide:
    def __init__(self, receiver: Receiver, console: Console, args: argparse.Namespace) -> None:
        self._receiver, self._console = receiver, console
        self._wanted, self._timeout_s = int(args.readings), args.timeout
        self._asks, self._virtual = not args.yes, args.virtual
        self._resolver = Resolver([args.beacon] if args.beacon else [])  # a resumed sweep does not choose again

    def choose_beacon(self, wanted: str | None) -> str:
        """An address or a payload id, for `wanted`, which may also be a name, or else for the user's choice."""
        heard = Heard(self._receiver.now_s())
        self._console.print(f"Listening for {quoted(wanted) if wanted else 'beacons'}...")
        while True:
            deadline_s = self._receiver.now_s() + self._timeout_s
            heard.add(self._receiver.listen(min(_LOOK_S, self._timeout_s)))
            while not (heard.find(wanted) if wanted else heard.senders()) and self._receiver.now_s() < deadline_s:
                heard.add(self._receiver.listen(_TURN_S))
            if not heard.senders():
                raise HardwareError(NOTHING_HEARD)
            if wanted:
                return self._named(heard, wanted)
            if beacon := self._offer(heard):
                return beacon

    def _named(self, heard: Heard, text: str) -> str:
        found = heard.find(text)
        if not found:
            raise HardwareError(_not_heard(quoted(text), len(heard.senders())))
        if len(found) > 1:
            addresses = ", ".join(sender.address for sender in found[:5])
            raise InputError(f"{len(found)} beacons answer to {quoted(text)}; choose one by its address: {addresses}")
        return self._chosen(heard, found[0], canonical_id(text))

    def _offer(self, heard: Heard) -> str | None:
        """None to listen again."""
        senders = heard.senders()[:_LISTED]
        self._console.print(sender_list(heard, senders, self._receiver.now_s()))
        while True:
            answer = self._ask("Which beacon? Its number, id or name; Enter takes 1; l listens again: ") or "1"
            if answer.lower() == "l":
                return None
            if answer in map(str, range(1, len(senders) + 1)):
                return self._chosen(heard, senders[int(answer) - 1])
            try:
                return self._named(heard, answer)
            except (HardwareError, InputError) as error:
                self._console.print(str(error))

    def _chosen(self, heard: Heard, sender: Sender, typed: str = "") -> str:
        """The payload id that the user typed, or else the sender's usual id, but never an id that others share."""
        beacon = typed if typed in sender.payloads and not self._virtual else sender.id
        if beacon is None or beacon in heard.shared_ids():
            beacon = sender.address
        self._resolver = Resolver([beacon])
        self._resolver.identify(sender.recent[-1].time_s, sender.recent[-1])
        self._console.print(printable(f"Calibrating {beacon}{f' ({sender.name})' if sender.name else ''}."))
        if sender.rotating and beacon == sender.address:
            self._console.print("This is a private address. It will change, and the beacon may then vanish midway.")
        return beacon

    def sweep(
        self, beacon: str, distances_m: Sequence[float], recorder: SweepRecorder, to_distance: Callable[[str], float]
    ) -> None:
        """Measure at each distance that does not yet have all of its readings."""
        to_do = [at_m for at_m in distances_m if len(recorder.at(at_m)) < self._wanted]
        last_m = next(reversed(recorder.distances_m()), None)
        self._console.print(f"Readings are saved to {printable(str(recorder.path))} as they arrive.\n{_KEYS}")
        while True:
            if to_do:
                step = f"Step {distances_m.index(to_do[0]) + 1} of {len(distances_m)}"
                answer = self._ask(f"{step}: set the beacon {to_do[0]:g} m from the receiver, then press Enter: ")
            else:
                answer = self._ask("Press Enter to fit, or redo or add a distance: ", at_end="")
            answer = answer.lower()
            if answer in ("", "s") and not to_do:
                return
            if answer == "s":
                to_do.pop(0)
                continue
            at_m: float | None
            try:
                typed = answer.removeprefix("r").strip()
                at_m = to_distance(typed) if typed else last_m if answer else to_do[0]
            except argparse.ArgumentTypeError:
                at_m = None
            if at_m is None:
                self._console.print(_KEYS)
                continue
            if answer.startswith("r"):
                self._ask(f"Set the beacon {at_m:g} m from the receiver again, then press Enter: ")
            last_m = at_m
            if self._measure(beacon, at_m, recorder, replace=bool(answer)) and at_m in to_do:
                to_do.remove(at_m)

    def _measure(self, beacon: str, distance_m: float, recorder: SweepRecorder, *, replace: bool) -> bool:
        """Collect up to the count or the time-out. False if the beacon was not heard and the step should come again."""
        receiver = self._receiver
        receiver.placed(distance_m)
        start_s, kept = receiver.now_s(), 0 if replace else len(recorder.at(distance_m))
        count, others = 0, set[str]()
        columns = TextColumn(f"{distance_m:g} m"), BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}")
        with Progress(*columns, console=self._console, transient=True, disable=not self._console.is_terminal) as bar:
            task = bar.add_task("", total=self._wanted, completed=kept)
            while kept + count < self._wanted and receiver.now_s() < start_s + self._timeout_s:
                adverts = receiver.listen(_TURN_S)
                others.update(advert.address for advert in adverts)
                fresh = [
                    advert.rssi_dbm for advert in adverts if self._resolver.identify(advert.time_s, advert) == beacon
                ]
                fresh = fresh[: self._wanted - kept - count]
                recorder.add(distance_m, fresh, replace=replace and not count)
                count += len(fresh)
                rate = f"{count / (receiver.now_s() - start_s):.1f} Hz"
                bar.update(task, completed=kept + count, description=rate)
        if not count:
            self._console.print("  " + (_not_heard(beacon, len(others)) if others else NOTHING_HEARD))
            return not self._asks
        got = f"{kept + count} of {self._wanted} readings at {rate}, mean {fmean(recorder.at(distance_m)):.1f} dBm"
        self._console.print(f"  {distance_m:g} m: {got}{'; the time ran out' if kept + count < self._wanted else ''}.")
        return True

    def _ask(self, question: str, at_end: str = "q") -> str:
        """`at_end` answers once the input has ended: on a real bench nobody is then there to move the beacon."""
        self._console.print(question, end="")
        line = sys.stdin.readline() if self._asks and sys.stdin else ""
        if not line and self._virtual:
            self._asks, at_end = False, ""
        if not line or not sys.stdin.isatty():
            self._console.print(printable(line.strip()))
        answer = line.strip() if line else at_end
        if answer.lower() == "q":
            raise Stopped
        return answer


def _not_heard(beacon: str, others: int) -> str:
    return (
        f"{beacon} was not heard, though other senders were ({others}), so the receiver works. "
        "Check the beacon's battery, its id and the distance."
    )
