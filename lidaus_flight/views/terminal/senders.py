"""The list of senders as a terminal shows it."""

from collections.abc import Sequence

from rich.console import Group
from rich.text import Text

from lidaus_flight.ble.heard import Heard, Sender
from lidaus_flight.files.printable import printable

NOTHING_HEARD = (
    "Nothing was heard at all, not even a phone. The scan may have stalled: "
    "switch Bluetooth (or the drone) off and on, and try again."
)
_NAME_CHARS = 30


def sender_list(heard: Heard, senders: Sequence[Sender], now_s: float) -> Group:
    """Ids are never cut short, since they get copied into missions: a payload id has a line of its own."""
    lines = [Text(f"{'':3}  {'Address':17}  {'RSSI':>8}  {'Rate':>8}  Name", style="bold")]
    for number, sender in enumerate(senders, start=1):
        address = "" if sender.address == sender.payload else sender.address
        name = printable(sender.name or "")[:_NAME_CHARS]
        rate_hz = heard.rate_hz(sender, now_s)
        line = (
            f"{number:3}  {address:17}{'*' if sender.rotating else ' '} {sender.rssi_dbm:4.0f} dBm  {rate_hz:5.1f} Hz"
        )
        lines.append(Text(f"{line}  {name}".rstrip(), style="" if rate_hz and sender.id else "dim"))
        if sender.payload:
            lines.append(Text(f"{'':5}{sender.payload}", style="cyan"))
    if any(sender.rotating for sender in senders):
        lines.append(Text("* A rotating private address. A mission ignores it, unless a payload id names it."))
    return Group(*lines)
