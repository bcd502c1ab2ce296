"""The page beside a live flight's program. The drone flies in lock-step, so a test can look at any moment of it."""

import math
import multiprocessing
import re
from functools import partial

import pytest
from playwright.sync_api import expect

from lidaus_flight.ble.identity import Advert
from lidaus_flight.flight.console import Unwatched
from lidaus_flight.flight.ground_station import GroundStation
from lidaus_flight.jobs.page import fly_watched, server_beside
from lidaus_flight.jobs.store import store
from lidaus_flight.mission.background import OnTheSpot
from lidaus_flight.mission.resume import Run
from lidaus_flight.mission.turnaround import Turnaround
from lidaus_flight.mission.workflow import Workflow
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.sim.lockstep import LockStep
from lidaus_flight.views.browser.flight_link import PageConsole, Question
from lidaus_flight.views.browser.guard import listen
from tests.mission.rig import room
from tests.views.browser.rig import MARKUP, opened

LAMP, LAMP_M = "D0:00:00:00:00:07", (2.2, 1.4, 0.4)


class Scanner:
    """This computer's own Bluetooth, which alone hears names."""

    def __init__(self, drone):
        self.drone = drone

    def drain(self):
        rssi_dbm = round(-60 - 18 * math.log10(math.dist(self.drone.position_m, LAMP_M) + 0.01))
        return [Advert(self.drone.time_s, LAMP, False, None, MARKUP, rssi_dbm)]


def begin(out, **sections):
    return Run.begin(room(scanner="host", **sections), out, None, 0)


def fly(run, console, between_sorties=lambda: None):
    drone = VirtualCrazyflie(run.mission, 0, [])

    def crew(anchors):
        between_sorties()
        drone.service(anchors)

    with LockStep(drone) as clock:
        station = GroundStation(run.mission, clock.uri, clock, console, Scanner(drone))
        workflow = Workflow(run, station, Turnaround(station, run.plan, True, crew), OnTheSpot())
        return store(run.folder, workflow.solution, workflow.fly())


class Watcher(Unwatched):
    """Takes each step once a snapshot meets its condition. The flight stands still meanwhile."""

    def __init__(self, *steps):
        self.steps, self.last = list(steps), None

    def show(self, snapshot):
        self.last = snapshot
        if self.steps and self.steps[0][0](snapshot):
            self.steps.pop(0)[1](snapshot)


def test_names_stay_text_the_operator_is_told_what_to_do_and_a_key_calls_the_drone_home(browser, tmp_path):
    desk = {"name": MARKUP, "min_m": [3.4, 0], "max_m": [4, 1]}
    run = begin(tmp_path / "run", space={"obstacles": [desk]}, drone={"endurance_s": 50, "batteries": 3})
    turns = []

    def look_at_the_device(now):
        expect(page.locator("#watch-devices bdi")).to_have_text(MARKUP)
        expect(page.locator("#watch-map .drawing .name")).to_have_text(MARKUP)
        expect(page.locator("#watch-map .drawing .region")).to_have_attribute("data-device", LAMP)
        expect(page.locator("#watch-gauges")).to_contain_text(f"{now.battery_v:.2f} V")
        turned = page.locator("#watch-map .drawing g:has(> .drone)").get_attribute("transform")
        assert math.isclose(-float(re.search(r"rotate\((.+)\)", turned)[1]), now.heading_deg, abs_tol=20)
        expect(page.locator("#operator")).to_be_hidden()

    def between_sorties():
        if watcher.last:
            expect(page.locator("#operator")).to_contain_text(re.compile("Your turn.*change the battery"))
            turns.append(watcher.last.sortie)

    def call_it_home(_):
        expect(page.locator("#operator")).to_be_hidden()
        with page.expect_response("**/press"):
            page.keyboard.press("r")

    watcher = Watcher(
        (lambda now: now.devices and now.devices[0].position_m, look_at_the_device),
        (lambda now: now.sortie == 2, call_it_home),
    )
    listener = listen(0)
    with listener.socket, server_beside(listener, tmp_path, run) as server, opened(browser, listener.address) as page:
        results = fly_watched(run, partial(fly, run, between_sorties=between_sorties), watcher, server, None)
        assert results.reason.startswith("operator-return"), results.reason  # a step that fails lands the drone
        assert (watcher.steps, turns) == ([], [1])
        expect(page.locator("#watch-notices")).to_contain_text("Flying home. Called home by the operator.")
        expect(page.get_by_role("button", name="Land here")).to_be_disabled()
        page.get_by_role("link", name="Review it").click()
        page.get_by_role("button", name=LAMP).click(timeout=200_000)
        expect(page.locator("#review-devices bdi")).to_have_text(MARKUP)
        assert page.locator("main img, [onerror]").count() == 0


@pytest.mark.parametrize("hangs_up_s", [math.inf, 15], ids=["stuck", "gone"])
def test_a_server_that_reads_nothing_or_has_gone_neither_holds_up_nor_changes_the_flight(tmp_path, hangs_up_s):
    alone, run = (begin(tmp_path / name, drone={"endurance_s": 45, "batteries": 1}) for name in ("alone", "beside"))
    ours, theirs = multiprocessing.Pipe()
    terminal = Watcher((lambda now: now.time_s > hangs_up_s, lambda _: theirs.close()))
    with PageConsole(terminal, ours).running() as console, theirs:
        console.send(Question("?" * 10**7))  # more than the line holds, so all that follows has to wait
        assert fly(run, console) == fly(alone, Unwatched())
    assert run.folder.journal().events == alone.folder.journal().events
