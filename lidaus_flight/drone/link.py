"""One connection through cflib: opened with deadlines, and closed without touching the motors."""

import logging
import struct
import threading
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import cflib.crtp
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import LogConfig, LogTocElement
from cflib.crtp.crtpstack import CRTPPacket, CRTPPort
from cflib.crtp.radiodriver import RadioDriver, RadioManager
from cflib.crtp.udpdriver import UdpDriver

from lidaus_flight.clock import Clock
from lidaus_flight.drone.link_failure import explain_failure
from lidaus_flight.errors import HardwareError

FIRST_ANSWER_S = 3.0
HANDSHAKE_S = 30.0
CLOSE_S = 3.0
LINK_SERVICE_CHANNEL = 1
PARAM_WRITE_CHANNEL = 2
VERSION_CHANNEL = 1
GET_DEVICE_NAME = b"\x02"
INBOX_PACKETS = 50_000

# Unless the program sets up logging, keep cflib off the terminal: it logs tracebacks for what we report ourselves.
logging.getLogger("cflib").addHandler(logging.NullHandler())


@dataclass(frozen=True, slots=True)
class LogData:
    block: str
    tick_ms: int  # 24 bits
    values: Mapping[str, float]


@dataclass(frozen=True)
class Block:
    period_ms: int
    variables: Mapping[str, str]  # name -> type on the wire; 26 bytes at most in all


class _BlockReader(LogConfig):  # type: ignore[misc]
    """Unpacks a block in one step, straight into the inbox. cflib's own way takes a lookup for each variable."""

    def __init__(self, name: str, block: Block, inbox: deque[LogData | bytes]) -> None:
        super().__init__(name, block.period_ms)
        for variable, wire_type in block.variables.items():
            self.add_variable(variable, wire_type)
        letters = (LogTocElement.get_unpack_string_from_id(variable.fetch_as)[1:] for variable in self.variables)
        self._layout, self._names, self._inbox = struct.Struct("<" + "".join(letters)), tuple(block.variables), inbox

    def unpack_log_data(self, log_data: bytes, timestamp: int) -> None:
        values = dict(zip(self._names, self._layout.unpack_from(log_data), strict=True))
        self._inbox.append(LogData(self.name, timestamp, values))


def _close_in_time(driver: Any) -> None:
    """Replugging a Crazyradio can kill the thread that cflib shares it through, and closing then waits for ever."""
    closing = threading.Thread(target=driver.close, name="close", daemon=True)
    closing.start()
    closing.join(CLOSE_S)
    if closing.is_alive() and isinstance(driver, RadioDriver):
        with suppress(Exception):
            RadioManager.remove(RadioDriver.parse_uri(driver.uri)[0])  # the next link opens the dongle afresh


class Link:
    """cflib's callbacks only enqueue or note a value here; the flight loop does the rest on its own thread.

    A radio link ends after 100 failed polls, which is cflib's default. If it were kept open longer, it could deliver a
    queued go_to late, and that would cancel the on-board app's landing.
    """

    def __init__(self, uri: str, clock: Clock) -> None:
        if UdpDriver not in cflib.crtp.CLASSES:  # each call would add every driver again
            cflib.crtp.init_drivers()
        self.inbox: deque[LogData | bytes] = deque(maxlen=INBOX_PACKETS)  # bytes: from the app channel
        self.replies: dict[int, int] = {}  # high-level command -> its latest status
        self.error: str | None = None
        self.device_name = ""  # empty until the firmware answers `ask_device_name`
        self._echoes: dict[bytes, bytes] = {}
        self.cf: Any = Crazyflie()  # no TOC cache: cflib passes cache files through eval
        try:
            self._open(uri, clock)
        except BaseException:
            self.close()
            raise

    def _open(self, uri: str, clock: Clock) -> None:
        answered, ready = threading.Event(), threading.Event()

        def fail(_uri: str, message: str) -> None:
            self.error = message
            answered.set()
            ready.set()

        cf = self.cf
        # Not `link_established`, which any packet fires: cflib never repeats this first request if it is lost.
        cf.add_header_callback(lambda _packet: answered.set(), CRTPPort.LINKCTRL, LINK_SERVICE_CHANNEL)
        # A link error on cflib's ping thread kills it with the send lock held, and every later send would hang.
        cf.connected.add_callback(lambda _uri: cf.link_statistics.stop())
        cf.fully_connected.add_callback(lambda _uri: ready.set())
        cf.connection_failed.add_callback(fail)
        cf.connection_lost.add_callback(fail)
        cf.appchannel.packet_received.add_callback(lambda data: self.inbox.append(bytes(data)))
        cf.add_port_callback(CRTPPort.SETPOINT_HL, self._note_reply)
        cf.add_header_callback(self._note_echo, CRTPPort.PARAM, PARAM_WRITE_CHANNEL)
        cf.add_header_callback(self._note_name, CRTPPort.PLATFORM, VERSION_CHANNEL)
        cf.open_link(uri)
        if not clock.wait(answered, FIRST_ANSWER_S):
            self.error = f"no answer within {FIRST_ANSWER_S:.0f} s"
        elif not clock.wait(ready, HANDSHAKE_S):
            self.error = f"the handshake did not finish within {HANDSHAKE_S:.0f} s"
        if self.error is not None:
            raise HardwareError(explain_failure(uri, self.error))
        # Copied now, since cflib forgets them when the link drops.
        self.protocol_version: int = cf.platform.get_protocol_version()
        self.params: dict[str, float] = {
            f"{group}.{name}": float(value) for group, names in cf.param.values.items() for name, value in names.items()
        }
        self._param_toc = cf.param.toc
        self._log_toc = cf.log.toc

    def _note_reply(self, packet: Any) -> None:
        if len(packet.data) == 4:
            self.replies[packet.data[0]] = packet.data[3]

    def _note_echo(self, packet: Any) -> None:
        self._echoes[bytes(packet.data[:2])] = bytes(packet.data)

    def _note_name(self, packet: Any) -> None:
        if (data := bytes(packet.data)).startswith(GET_DEVICE_NAME):
            self.device_name = data[1:].rstrip(b"\0").decode(errors="replace")

    def ask_device_name(self) -> None:
        self._send_packet(CRTPPort.PLATFORM, VERSION_CHANNEL, GET_DEVICE_NAME)

    def _send_packet(self, port: int, channel: int, data: bytes) -> None:
        packet = CRTPPacket()
        packet.set_header(port, channel)
        packet.data = data
        self.send(lambda cf: cf.send_packet(packet))

    def send(self, action: Callable[[Any], object]) -> None:
        """Run `action` on the Crazyflie object, unless the link is dead."""
        if self.error is None:
            try:
                action(self.cf)
            except Exception as error:  # cflib now holds its send lock for good, so this link must not send again
                self.error = repr(error)

    def has_log_variable(self, name: str) -> bool:
        return self._log_toc.get_element_by_complete_name(name) is not None

    def start_logging(self, blocks: Mapping[str, Block]) -> None:
        """Create the blocks afresh. The firmware deletes them all after a second of radio silence."""

        def start(cf: Any) -> None:
            cf.log.reset()
            for name, block in blocks.items():
                config = _BlockReader(name, block, self.inbox)
                cf.log.add_config(config)
                config.start()

        self.send(start)

    def _param_packet(self, name: str, value: float) -> bytes:
        element = self._param_toc.get_element_by_complete_name(name)
        if element is None or element.get_readable_access() != "RW":
            raise HardwareError(f"the firmware has no writable parameter {name}")
        try:
            number = value if element.pytype[-1] in "efd" else int(value)
            return struct.pack("<H" + element.pytype[1:], element.ident, number)
        except struct.error:
            raise HardwareError(f"{value:g} does not fit the parameter {name} ({element.ctype})") from None

    def check_param(self, name: str, value: float) -> None:
        """Raise HardwareError if this write would be refused."""
        self._param_packet(name, value)

    def write_param(self, name: str, value: float) -> None:
        """Send one write. cflib's own `set_value` would wait for ever on a lost echo, and block all later writes."""
        data = self._param_packet(name, value)
        self._echoes.pop(data[:2], None)
        self._send_packet(CRTPPort.PARAM, PARAM_WRITE_CHANNEL, data)

    def param_echoed(self, name: str, value: float) -> bool:
        data = self._param_packet(name, value)
        return self._echoes.get(data[:2]) == data

    def close(self) -> None:
        """Close the driver first: with it open, `close_link` sends zero thrust, which drops a flying drone."""
        self.error = self.error or "closed"
        driver = self.cf.link
        self.cf.incoming.stop()
        if driver is not None:
            _close_in_time(driver)
        self.cf.link = None
        self.cf.close_link()
