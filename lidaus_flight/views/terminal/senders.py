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
_PRIVATE = (
    "* A rotating private address, which changes every few minutes. List such a device by its payload id, "
    "if it has one."
)
_SHARED = "(shared) Several senders advertise this id. List each of them by its address."
_NAME_CHARS = 30


def sender_list(heard: Heard, senders: Sequence[Sender], now_s: float) -> Group:
    """Ids are never cut short, since they get copied into missions: a payload id has a line of its own."""
    lines = [Text(f"{'':3}  {'Address':17}  {'RSSI':>8}  {'Rate':>8}  Name", style="bold")]
    shared = heard.shared_ids()
    for number, sender in enumerate(senders, start=1):
        name = printable(sender.name or "")[:_NAME_CHARS]
        rate_hz = heard.rate_hz(sender, now_s)
        mark = "*" if sender.rotating else " "
        line = f"{number:3}  {sender.address:17}{mark} {sender.rssi_dbm:4.0f} dBm  {rate_hz:5.1f} Hz"
        lines.append(Text(f"{line}  {name}".rstrip(), style="" if rate_hz and sender.id else "dim"))
        for payload in sender.payloads:
            lines.append(Text(f"{'':5}{payload}{'  (shared)' if payload in shared else ''}", style="cyan"))
    if any(sender.rotating for sender in senders):
        lines.append(Text(_PRIVATE))
    if any(shared.intersection(sender.payloads) for sender in senders):
        lines.append(Text(_SHARED))
    return Group(*lines)
