"""A real `lidaus` process that serves the page, and a user's hands on that page."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import numpy as np
from PIL import Image, ImageDraw
from playwright.sync_api import expect

LIDAUS = [sys.executable, "-m", "lidaus_flight"]
MARKUP = "<img onerror=alert(1) src=x>"
PLAN_PX, PLAN_PER_M, PLAN_CORNER_PX = (1000, 660), 100, (100, 560)  # the picture of the flat, and where (0, 0) is in it
PATIENCE_MS = 90_000  # a busy machine may take this long over one step

expect.set_options(timeout=PATIENCE_MS)


@contextmanager
def started(folder, *args, command=LIDAUS, **environment):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    line, env = [*command, *map(str, args)], os.environ | environment
    with subprocess.Popen(line, cwd=folder, env=env, text=True, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def serving(folder, *args, **options):
    """The process, with the address that it printed as its `address`."""
    with started(folder, *args, "--no-browser", **options) as process:
        line = process.stdout.readline()
        found = re.search(r"http://127\.0\.0\.1:\d+/\S+", line)
        assert found, line + process.stdout.read()
        process.address = found[0]
        yield process


@contextmanager
def opened(browser, address, **options):
    """Fails at the end if a script threw, broke the page's policy, or asked anything of another address."""
    complaints = []
    with browser.new_context(**{"viewport": {"width": 1366, "height": 768}} | options) as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("console", lambda said: re.match("Failed to load|WebSocket", said.text) or complaints.append(said.text))
        page.on("request", lambda asked: asked.url.startswith(address) or complaints.append(asked.url))
        page.on(
            "dialog", lambda dialog: dialog.accept() if dialog.type == "beforeunload" else complaints.append("alert")
        )
        page.goto(address)
        yield page
    assert complaints == []


def draw_floor_plan(path):
    """A flat of 8 x 4.6 m with two rooms, as an estate agent would show it."""

    def px(*points_m):
        return [(PLAN_CORNER_PX[0] + x * PLAN_PER_M, PLAN_CORNER_PX[1] - y * PLAN_PER_M) for x, y in points_m]

    image = Image.new("RGB", PLAN_PX, "#fbf8f1")
    pen = ImageDraw.Draw(image)
    pen.rectangle(px((-0.12, 4.72), (8.12, -0.12)), outline="#222", width=12)
    for piece in (((4.6, 0), (4.6, 1.85)), ((4.6, 2.75), (4.6, 4.6))):
        pen.line(px(*piece), fill="#222", width=10)
    pen.arc(px((3.7, 3.65), (5.5, 1.85)), 0, 90, fill="#777", width=2)
    for top_left, bottom_right in (((0.4, 4.6), (2.6, 3.7)), ((6.4, 2), (8, 0)), ((2.6, 0.8), (4.2, 0))):
        pen.rounded_rectangle(px(top_left, bottom_right), 8, outline="#555", width=2)
    for words, at_m in (("LIVING ROOM", (2.3, 2.3)), ("BEDROOM", (6.4, 3.3)), ("8.00 m", (4, -0.62))):
        pen.text(*px(at_m), words, fill="#555", anchor="mm", font_size=22)
    pen.line(px((0, -0.4), (8, -0.4)), fill="#555", width=2)
    image.save(path)


def on_picture(page, *at_m):
    """Where on the screen a point of that flat is, by the picture alone."""
    box = page.locator("#draw-map image").bounding_box()
    at_px = np.add(PLAN_CORNER_PX, np.multiply(at_m, (PLAN_PER_M, -PLAN_PER_M)))
    return (np.add((box["x"], box["y"]), at_px / PLAN_PX * (box["width"], box["height"]))).tolist()


def on_floor(page, view, size_m, *at_m):
    """Where on the screen a point of a box room is, by its drawn floor."""
    box = page.locator(f"#{view}-map > svg .floor").bounding_box()
    return box["x"] + box["width"] * at_m[0] / size_m[0], box["y"] + box["height"] * (1 - at_m[1] / size_m[1])


def path_points(page, view):
    """How many points the flown path has."""
    return len(re.findall("[ML]", page.locator(f"#{view}-map .drawing .path").get_attribute("d")))


def drag(page, start_px, end_px):
    page.mouse.move(*start_px)
    page.mouse.down()
    page.mouse.move(*end_px, steps=3)
    page.mouse.up()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def enter(page, label, value):
    field = page.locator("main").get_by_label(label, exact=True)
    field.fill(str(value))
    field.press("Enter")


def planned(page):
    """Wait for the planner's answer to the last edit."""
    page.wait_for_selector("#draw:not([data-planning]) #plan-figures dd")


def save(page):
    press(page, "Save")
    expect(page.locator("#file-state")).to_have_text("saved")


def trace_the_flat(page, picture, after_step=lambda name: None):
    """From the dialog of a new mission to two furnished rooms with a device in each."""
    expect(page.locator("#start-dialog")).to_be_visible()
    after_step("start")
    page.set_input_files("#start-picture", picture)
    expect(page.locator("#tool-scale")).to_have_attribute("aria-pressed", "true")
    for at_m in ((0, -0.4), (8, -0.4)):
        page.mouse.click(*on_picture(page, *at_m))
    page.get_by_label("Real distance (m)").fill("8")
    after_step("scale")
    page.keyboard.press("Enter")
    expect(page.locator("#tool-outline")).to_have_attribute("aria-pressed", "true")
    for at_m in ((0, 0), (8, 0), (8, 4.6), (0, 4.6), (0, 0)):
        page.mouse.click(*on_picture(page, *at_m))
    press(page, "Wall")
    drag(page, on_picture(page, 4.6, 0), on_picture(page, 4.6, 4.6))
    press(page, "Home")
    page.mouse.click(*on_picture(page, 0.7, 2.3))
    planned(page)
    after_step("walled")
    press(page, "Door")
    page.mouse.click(*on_picture(page, 4.6, 2.3))
    press(page, "Device")
    for at_m in ((3.6, 3.6), (5.6, 0.6)):
        page.mouse.click(*on_picture(page, *at_m))
    press(page, "Furniture")
    for name, low_m, high_m, height_m in (
        ("sofa", (0.4, 3.7), (2.6, 4.6), 0.8),
        ("bed", (6.4, 0), (8, 2), 0.55),
        ("desk", (2.6, 0), (4.2, 0.8), 0.75),
    ):
        drag(page, on_picture(page, *low_m), on_picture(page, *high_m))
        enter(page, "Name", name)
        enter(page, "Height (m)", height_m)
    page.get_by_label("Open below").check()
    press(page, "Select")
    enter(page, "Batteries", 1)
    planned(page)
