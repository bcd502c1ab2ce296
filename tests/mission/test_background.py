"""The process that solves beside a live flight."""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress

from lidaus_flight.mission.background import OnTheSpot

# It signals its own process group, as a terminal would: once while the solver starts, and once while it works.
PROGRAM = """
import os, signal, time
from lidaus_flight.mission.background import beside_the_loop

for key in (signal.SIGTSTP, signal.SIGINT):
    signal.signal(key, lambda *_: None)
with beside_the_loop() as solver:
    for _ in range(2):
        work = solver.submit(time.sleep, 0.2)
        time.sleep(0.05)
        os.killpg(0, signal.SIGTSTP)
        os.killpg(0, signal.SIGINT)
        work.result()
        print("solved", flush=True)
"""


def test_ctrl_z_and_ctrl_c_neither_stop_nor_end_the_solver():
    with subprocess.Popen([sys.executable, "-c", PROGRAM], stdout=subprocess.PIPE, process_group=0) as program:
        try:
            assert program.wait(60) == 0
        finally:
            with suppress(ProcessLookupError):
                os.killpg(program.pid, signal.SIGKILL)
        assert program.stdout.read() == b"solved\n" * 2


def test_all_that_a_flight_hands_to_the_solver_can_cross_to_another_process(fly, monkeypatch):
    class Pickling(OnTheSpot):
        def submit(self, *work):
            return super().submit(lambda: pickle.loads(pickle.dumps(OnTheSpot().submit(*copy(work)).result())))

    def copy(work):
        return pickle.loads(pickle.dumps(work))

    monkeypatch.setattr("lidaus_flight.jobs.dry_run.OnTheSpot", Pickling)
    flown = fly(method="refined", drone={"batteries": 2}, search={"tries": 3})
    assert (flown.results.outcome, flown.actions) == ("complete", {})
