"""The whole of a user's way, in Chromium against real `lidaus` processes."""

import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

import lidaus_flight
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.settings.load import dump_mission
from tests.mission.rig import room
from tests.views.browser.rig import (
    draw_floor_plan,
    opened,
    path_points,
    planned,
    press,
    save,
    serving,
    started,
    trace_the_flat,
)

CHECKOUT = Path(__file__).parents[3]
ROOM = """
space: {size_m: [5, 4, 2.4], home_m: [1, 1]}
drone: {speed_m_s: 0.2}
simulation: {random_devices: 2}
"""


@pytest.fixture
def installed(tmp_path):
    """How to run the command of a wheel that is built and installed away from the checkout."""
    pip, offline = [sys.executable, "-m", "pip", "-q"], ["--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "wheel", *offline, CHECKOUT], cwd=tmp_path, check=True, timeout=300)
    target = ["--no-compile", "--target", site := tmp_path / "site", *tmp_path.glob("*.whl")]
    subprocess.run([*pip, "install", *offline, *target], check=True, timeout=300)
    (site / "lidaus_flight/views/browser/static/only-here.css").write_text("/* the wheel's copy */")
    return {"command": [site / "bin/lidaus"], "PYTHONPATH": str(site)}


def test_from_a_picture_to_a_reviewed_dry_run_with_an_installed_wheel(browser, installed, tmp_path):
    draw_floor_plan(picture := tmp_path / "flat.png")
    (folder := tmp_path / "flat").mkdir()

    def after_step(name):
        if name == "walled":  # the second room has no door yet
            expect(page.locator("#draw-map .drawing .unreachable")).to_be_visible()
            expect(page.locator("#plan-notes")).to_contain_text("cannot reach")

    with serving(folder, "ui", **installed) as server, opened(browser, server.address) as page:
        assert page.request.get(f"{server.address}only-here.css").ok
        trace_the_flat(page, picture, after_step)
        expect(page.locator("#draw-map .drawing .unreachable")).to_have_count(0)
        save(page)
        mission = lidaus_flight.load_mission(folder / "mission.yaml")
        check_the_flat(mission)
        expect(page.locator("#plan-figures dd").first).to_have_text("1")

        page.select_option("#speed", label="Real time")
        press(page, "Save and dry-run")
        reload_in_mid_flight(page)
        page.select_option("#watch-speed", label="As fast as possible")
        expect(page.locator("#watch-outcome .badge")).to_have_text("complete", timeout=300_000)
        (run,) = (folder / "runs").iterdir()
        results = json.loads((run / "results.json").read_text())
        rows = page.locator("#watch-devices tbody")
        expect(rows.locator(".id")).to_have_text([device.id for device in mission.simulation.devices])
        for row, device in zip(rows.all(), results["devices"], strict=True):
            figures_m = [float(text) for text in row.locator(".figure").all_inner_texts()]
            assert figures_m[:4] == pytest.approx([*device["position_m"], device["radius_95_m"]], abs=0.0051)

        page.get_by_role("link", name="Review it").click()
        review(page, results["devices"][1])
        server.send_signal(signal.SIGINT)
        assert (server.wait(60), "Traceback" in server.stdout.read()) == (0, False)


def check_the_flat(mission):
    space = mission.space
    assert (*space.size_m, *space.home_m) == pytest.approx((8, 4.6, 2.5, 0.7, 2.3), abs=0.06)
    assert (*space.floor_plan_m[0], *space.floor_plan_m[1]) == pytest.approx((-1, -1, 9, 5.6), abs=0.06)
    assert [(each.name, each.height_m, each.open_below) for each in space.obstacles] == [
        ("wall", 2.5, False),
        ("wall", 2.5, False),
        ("sofa", 0.8, False),
        ("bed", 0.55, False),
        ("desk", 0.75, True),
    ]
    below, above = space.obstacles[:2]
    assert (*below.max_m, *above.min_m) == pytest.approx((4.65, 1.85, 4.55, 2.75), abs=0.06)  # the door's gap
    assert (len(mission.simulation.devices), mission.drone.batteries) == (2, 1)


def reload_in_mid_flight(page):
    expect(page.locator("#watch-map .drawing .path")).to_have_attribute("d", re.compile("(L[^L]+){3}"), timeout=120_000)
    flown = path_points(page, "watch")
    page.reload()
    for part in ("drone", "whereabouts", "beam", "route", "floor-plan"):
        expect(page.locator(f"#watch-map .drawing .{part}").first).to_be_attached()
    assert path_points(page, "watch") >= flown
    expect(page.locator("#watch-stage")).to_contain_text("Sortie 1")
    expect(page.locator("#watch-gauges")).to_contain_text(re.compile(r"Battery\d\.\d\d V.*Link\d+ %"))
    press(page, "Pause")
    expect(page.locator("#watch-warning")).to_contain_text("Holding still. Paused by the operator.")
    page.reload()
    press(page, "Go on")
    expect(page.locator("#watch-stage")).not_to_contain_text("paused")
    page.get_by_role("link", name="Draw", exact=True).click()
    planned(page)
    expect(page.get_by_role("button", name="Land here")).to_be_in_viewport()
    page.get_by_role("link", name="Watch").click()


def review(page, device):
    page.get_by_role("button", name=device["id"]).click(timeout=200_000)
    details = page.locator("#review-devices .details")
    expect(details).to_contain_text(f"Why its radius is {device['radius_95_m']:.2f} m")
    expect(details).to_contain_text(f"heard {device['readings']:,} times")

    def shown():
        dots = page.locator("#review-map .drawing .loudness").evaluate_all("all => all.map(e => e.getAttribute('d'))")
        return path_points(page, "review"), "".join(dots).count("M")

    whole = shown()
    assert whole[1] == device["readings"]
    page.get_by_label("Time in the run").fill("60")
    expect(page.locator("#review-clock")).to_contain_text("1:00 of")
    assert all(0 < part < total / 2 for part, total in zip(shown(), whole, strict=True))


def test_a_dry_run_whose_page_is_reloaded_and_closed_is_the_same_as_one_without(browser, tmp_path):
    (path := tmp_path / "mission.yaml").write_text(dump_mission(room(drone={"endurance_s": 60, "batteries": 1})))
    with serving(tmp_path, "dry-run", path, "--out", "watched", "--ui", "--speed", 0.1) as flight:
        with opened(browser, flight.address) as page:
            expect(page.locator("#watch-stage")).to_contain_text("Sortie 1")
            page.reload()
            expect(page.locator("#watch-speed")).to_have_value("0.1")
            with page.expect_response("**/speed"):
                page.select_option("#watch-speed", label="As fast as possible")
        assert flight.wait(200) == 0
    lidaus_flight.dry_run(lidaus_flight.load_mission(path), tmp_path / "alone")
    watched, alone = (RunFolder(tmp_path / name) for name in ("watched", "alone"))
    assert (watched.results(), watched.journal().events) == (alone.results(), alone.journal().events)


def test_a_real_flight_is_armed_in_the_terminal_and_landed_from_the_page(browser, tmp_path):
    (tmp_path / "mission.yaml").write_text(ROOM)
    with started(tmp_path, "sim", "mission.yaml", "--port", 0, "--truth", "truth.json") as sim:
        line = ("fly", "mission.yaml", "--uri", sim.stdout.readline().strip(), "--out", "run", "--ui")
        with serving(tmp_path, *line) as flight, opened(browser, flight.address) as page:
            expect(page.locator("#operator")).to_contain_text("Answer in the terminal: Is the drone on the mark")
            expect(page.locator("#kind")).to_have_text("Live flight")
            for button in ("arm", "cut"):
                assert page.request.post(f"{flight.address}press", data={"button": button}).status == 400
            assert page.request.post(f"{flight.address}dry-run", data={"speed": 1}).status == 400
            flight.stdin.write("y\n")
            flight.stdin.flush()
            while "take" not in (event := sim.stdout.readline()):
                assert event
            press(page, "Land here")
            expect(page.locator("#watch-outcome")).to_contain_text("stopped by the operator", timeout=120_000)
            expect(page.locator("#watch-notices")).to_contain_text("Landing here. Stopped by the operator.")
            assert (flight.wait(60), "Traceback" in flight.stdout.read()) == (1, False)
    results, truth = (json.loads((tmp_path / name).read_text()) for name in ("run/results.json", "truth.json"))
    assert (results["reason"].partition(":")[0], len(results["sorties"])) == ("operator-land", 1)
    assert (truth["landed"], truth["falls"], truth["collisions"]) == (True, 0, 0)
