"""List the beacons that this computer, or the drone, hears."""

import argparse
import contextlib
import json
import math

from lidaus_flight.cli._receiver import add_receiver_options, open_receiver, within

EXAMPLE = "lidaus scan --seconds 10"

_UNATTENDED_S = 10.0
_REFRESH_S = 0.25


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=within(0.1, 86_400, "s"),
        metavar="S",
        help=f"how long to listen (default: until Ctrl-C on a terminal, else {_UNATTENDED_S:g})",
    )
    add_receiver_options(parser)
    parser.add_argument("--json", action="store_true", help="print the list as JSON")


def run(args: argparse.Namespace) -> int:
    from rich.console import Console
    from rich.live import Live

    from lidaus_flight.ble.heard import Heard
    from lidaus_flight.views.terminal.senders import NOTHING_HEARD, sender_list

    console, notes = Console(), Console(stderr=True, soft_wrap=True, highlight=False)
    watched = console.is_terminal and not args.json
    duration_s = args.seconds or (math.inf if watched else _UNATTENDED_S)
    with open_receiver(args, watched=watched) as receiver:
        notes.print("Listening. Ctrl-C stops." if math.isinf(duration_s) else f"Listening for {duration_s:g} s.")
        start_s = receiver.now_s()
        heard = Heard(start_s)
        live = Live(console=console, transient=True, auto_refresh=False)
        with contextlib.suppress(KeyboardInterrupt), live if watched else contextlib.nullcontext():
            while receiver.now_s() < start_s + duration_s:
                heard.add(receiver.listen(min(_REFRESH_S, duration_s)))
                if watched:
                    now_s = receiver.now_s()
                    audible = [sender for sender in heard.senders() if heard.rate_hz(sender, now_s)]
                    live.update(sender_list(heard, audible[: console.height], now_s), refresh=True)
        now_s, senders, dropped = receiver.now_s(), heard.senders(), receiver.dropped

    if args.json:
        shared = heard.shared_ids()
        beacons = [
            {key: getattr(sender, key) for key in ("id", "address", "rotating", "payload", "name", "rssi_dbm")}
            | {"rate_hz": round(heard.rate_hz(sender, now_s), 2), "readings": sender.readings}
            | {"payloads": sender.payloads, "shared": not shared.isdisjoint(sender.payloads)}
            for sender in senders
        ]
        print(json.dumps({"beacons": beacons, "dropped": dropped}, indent=2))
    elif senders:
        console.print(sender_list(heard, senders, now_s), soft_wrap=True)
    if dropped:
        notes.print(f"Impossible readings dropped: {dropped}.")
    if not senders:
        notes.print(NOTHING_HEARD)
    return 0
