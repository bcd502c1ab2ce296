"""The two consoles on real pipes and a real pseudo-terminal."""

import io
import os
import pty
import re
import select
import sys
import termios
import time
from contextlib import ExitStack, contextmanager

import pytest
from rich.cells import cell_len
from rich.console import Console

from lidaus_flight.events import Notice, Surprise
from lidaus_flight.flight.console import Request
from lidaus_flight.settings.model import Mission
from lidaus_flight.views.terminal import keys as _keys
from lidaus_flight.views.terminal import live_view, plain_view
from lidaus_flight.views.terminal.dashboard import dashboard
from lidaus_flight.views.terminal.live_view import open_console
from tests.views.scenes import MISSION, device, snapshot

ENTER_SCREEN, LEAVE_SCREEN = "\x1b[?1049h", "\x1b[?25h\x1b[?1049l"


class Operator:
    """The far end of standard input and output."""

    def __init__(self, keyboard, screen):
        self.keyboard, self.screen, self._unread = keyboard, screen, b""

    def type(self, keys):
        self.keyboard.write(keys.encode())

    def read_until(self, text):
        while text.encode() not in self._unread:
            assert select.select([self.screen], [], [], 20)[0], f"never shown: {text!r}"
            self._unread += self.screen.read(65536)
        before, _, self._unread = self._unread.partition(text.encode())
        return before.decode()


@contextmanager
def attached(terminal):
    with ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
        if terminal:
            screen, stdout = pty.openpty()
            stdin, keyboard = os.dup(stdout), os.dup(screen)
        else:
            (stdin, keyboard), (screen, stdout) = os.pipe(), os.pipe()
        patch.setenv("TERM", "xterm")
        patch.setattr(sys, "stdin", stack.enter_context(os.fdopen(stdin, encoding="utf-8")))
        patch.setattr(sys, "stdout", stack.enter_context(os.fdopen(stdout, "w", encoding="utf-8")))
        patch.setattr(live_view.LiveView, "period_s", 0.05)
        yield Operator(stack.enter_context(io.FileIO(keyboard, "w")), stack.enter_context(io.FileIO(screen)))


def eventually(get):
    deadline_s = time.monotonic() + 20
    while (value := get()) is None:
        assert time.monotonic() < deadline_s
        time.sleep(0.005)
    return value


def frame(now, notices=(), size=(80, 24), encoding="utf-8", mission=MISSION):
    with io.TextIOWrapper(io.BytesIO(), encoding=encoding) as stream:
        console = Console(file=stream, width=size[0], height=size[1], color_system=None)
        console.print(dashboard(mission, now, [(7, 1, 1)], notices, "keys"))
        return stream.buffer.getvalue().decode(encoding)


def test_plain_lines_give_notices_changes_and_a_status_now_and_then(capsys):
    with open_console(MISSION) as console:
        for tenths in range(450):
            console.show(snapshot(time_s=tenths / 10, stage="exploring" if tenths < 400 else "searching"))
        console.notify(Notice(46, "low-battery", "return", "3.2 V\x1b[2J\nChange it"))
    assert capsys.readouterr().out.splitlines() == [
        "  0:00  Sortie 2: exploring",
        "  0:30   40%, 7:10 left, 3.71 V, link 98%, 14 readings/s, 1 of 2 found",
        "  0:40  Sortie 2: searching",
        r"  0:46  WARNING (return) 3.2 V\x1b[2J",
        "        Change it",
    ]


def test_piped_answers_are_taken_one_line_each_and_the_end_of_input_is_no():
    with attached(terminal=False) as operator, open_console(MISSION) as console:
        console.ask("Arm?")
        operator.read_until("Arm? [y/N]")
        assert console.answer() is None
        operator.type("Yes\r\n\nyesterday\ny")
        operator.keyboard.close()
        answers = [eventually(console.answer)]
        for _ in range(4):
            console.ask("Again?")
            answers.append(eventually(console.answer))
    assert answers == [True, False, False, True, False]


@pytest.mark.parametrize("terminal", [False, True])
def test_output_that_nobody_reads_blocks_neither_the_flight_nor_the_keys(terminal, monkeypatch):
    monkeypatch.setattr(plain_view, "CLOSE_WITHIN_S", 0.1)
    with attached(terminal) as operator:
        with open_console(MISSION) as console:
            for _ in range(2000):
                console.notify(Notice(0, "", "", "x" * 200))
            eventually(lambda: None if select.select([], [sys.stdout], [], 0)[1] else "full")
            console.notify(Notice(0, "", "", "the end"))
            console.show(snapshot())
            if terminal:
                operator.type("l")
                assert eventually(console.request) is Request.LAND
        operator.read_until("Sortie 2")


@pytest.mark.parametrize("terminal", [False, True])
@pytest.mark.filterwarnings("error")
def test_a_closed_terminal_or_pipe_breaks_nothing(terminal):
    with attached(terminal) as operator, open_console(MISSION) as console:
        console.show(snapshot())
        operator.read_until("Sortie 2")
        operator.keyboard.close()
        operator.screen.close()
        console.notify(Notice(0, "", "", "unheard"))
        console.ask("Arm?")
        assert eventually(console.answer) is False


@pytest.mark.parametrize(
    ("keys", "requests"),
    [
        ("pRl", [Request.PAUSE, Request.RETURN, Request.LAND]),
        ("xy", [Request.CUT]),
        ("yxxxxxxny", []),
        ("\x1bOP\x1bOR\x1b[1;5R\x1b[A", []),  # F1, F3, Ctrl-F3 and the up arrow
    ],
)
def test_keys(keys, requests):
    with attached(terminal=True) as operator, open_console(MISSION) as console:
        operator.type(keys)
        assert [eventually(console.request) for _ in requests] == requests
        operator.type("l")
        assert eventually(console.request) is Request.LAND


def test_the_cut_warns_first_and_lapses(monkeypatch):
    monkeypatch.setattr(_keys, "CONFIRM_WITHIN_S", 1)
    with attached(terminal=True) as operator, open_console(MISSION) as console:
        console.show(snapshot())
        operator.type("x")
        operator.read_until("The drone will FALL")
        operator.read_until("return home")
        operator.type("yl")
        assert eventually(console.request) is Request.LAND


def test_a_flight_keeps_its_keys_when_its_output_is_piped(monkeypatch):
    with attached(terminal=True) as at_keys, monkeypatch.context() as patch:
        keyboard = sys.stdin
        with attached(terminal=False) as at_pipe:
            patch.setattr(sys, "stdin", keyboard)
            with open_console(MISSION, keys_when_piped=True) as console:
                at_pipe.read_until("x then y cut the motors")
                at_keys.type("x")
                at_pipe.read_until("The drone will FALL")
                at_keys.type("y")
                assert eventually(console.request) is Request.CUT
            patch.undo()


def test_a_question_lifts_the_dashboard_and_only_a_fresh_key_answers_it():
    with attached(terminal=True) as operator, open_console(MISSION) as console:
        console.show(snapshot())
        console.notify(Notice(0, "", "", "Load 3 anchors"))
        operator.type("yp")
        eventually(console.request)
        operator.read_until("battery")
        console.ask("Arm?")
        operator.read_until(LEAVE_SCREEN)
        assert "Load 3 anchors" in operator.read_until("Arm?")
        assert console.answer() is None
        operator.type("l\ny")
        assert eventually(console.answer) is True
        assert console.request() is None
        operator.read_until(ENTER_SCREEN)


def test_the_terminal_is_restored_after_an_exception_and_ctrl_c_stays_a_signal():
    with attached(terminal=True) as operator:
        before = termios.tcgetattr(sys.stdin)
        with pytest.raises(KeyboardInterrupt), open_console(MISSION) as console:
            console.show(snapshot())
            operator.read_until("cut the motors")
            during = termios.tcgetattr(sys.stdin)
            raise KeyboardInterrupt
        operator.read_until(LEAVE_SCREEN)
        assert termios.tcgetattr(sys.stdin) == before
    assert during[3] & termios.ISIG
    assert during[6][termios.VINTR] == b"\x03"
    assert during[6][termios.VSUSP] != b"\x1a"


def test_the_dashboard_shows_every_figure():
    text = frame(snapshot(paused=True), [Notice(70, "link", "hold", "Telemetry is stale")])
    figures = ["Sortie 2: exploring", "PAUSED", "40%", "7:10", "1:41", "3.71 V", "98%", "14/s", "anchors left 3"]
    assert [figure for figure in [*figures, "WARNING (hold) Telemetry is stale"] if figure not in text] == []
    assert re.search(rf"1 {device().id} +2.0 +5.0 +1.1", text)
    assert re.search(rf"2 {device(2).id} +unlocated", text)
    room = [line[:39] for line in text.splitlines() if line.startswith("│")]
    place = {mark: (row, line.index(mark)) for row, line in enumerate(room) for mark in "1^@" if mark in line}
    assert place["1"][0] < place["^"][0] < place["@"][0]
    assert place["1"][1] < place["^"][1] < place["@"][1]


def test_the_map_follows_an_outline_at_any_origin_and_shows_a_thin_wall_and_a_surprise():
    space = {
        "outline_m": [[-20, -10], [-12, -10], [-12, -7], [-16, -7], [-16, -4], [-20, -4]],
        "ceiling_m": 2.5,
        "home_m": [-19.5, -9.5],
        "obstacles": [{"polygon_m": [[-18, -10], [-17.98, -10], [-17.98, -7], [-18, -7]], "height_m": 2.5}],
    }
    now = snapshot(position_m=(-13, -9, 1), devices=[], anchors_m=[], surprises=[Surprise(1, -19, -5, 0.2, "step")])
    text = frame(now, mission=Mission.model_validate({"space": space}))
    rows = [line[1:39] for line in text.splitlines() if line.startswith("│") and "·" in line]
    assert rows[0].count("·") == pytest.approx(rows[-2].count("·") / 2, abs=2)
    assert "!" in rows[2]
    assert rows[-2].index("H") < rows[-2].index("#") < max(row.find("@") for row in rows)


def test_news_does_not_push_a_fresh_warning_off_the_screen():
    notices = [Notice(70, "battery", "return", "Low battery"), *(Notice(71, "", "", f"news {n}") for n in range(20))]
    assert all(text in frame(snapshot(), notices) for text in ("Low battery", "news 19"))
    assert "Low battery" not in frame(snapshot(time_s=500), notices)


@pytest.mark.parametrize("size", [(80, 24), (160, 50), (20, 6), (1, 1)])
def test_a_crowded_frame_fits_the_terminal_and_names_stay_text(size):
    devices = [device(n, (n, -3, 1), name="\x1b[2J[/b]測試" * 9) for n in range(200)]
    text = frame(snapshot(devices=devices, stage="[/x]" * 40), [Notice(0, "", "", "long [/x] " * 99)], size)
    assert "\x1b" not in text
    assert len(text.splitlines()) == size[1]
    assert max(map(cell_len, text.splitlines())) <= size[0]


def test_an_ascii_terminal_gets_ascii():
    assert "@" in frame(snapshot(), encoding="ascii")
