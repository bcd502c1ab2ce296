"""The report as a real browser shows it."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import shapely
from matplotlib.image import imsave
from playwright.sync_api import sync_playwright

from lidaus_flight.events import Surprise
from lidaus_flight.settings.model import Space
from lidaus_flight.views.report.page import write_report
from lidaus_flight.views.report.plot import Axis, Plot
from tests.views.scenes import device, flight, truth

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
NAME = "</title><script>document.title='run'</script><img src=\"beacon.png\" onerror='alert(1)'>"


@pytest.fixture(scope="module")
def page():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium, args=FLAGS) as browser:
        yield browser.new_page(offline=True)


@pytest.fixture
def show(page, tmp_path):
    """Open a run's report, and fail if it asks for any other file or the browser complains."""

    def opened(overview):
        path, seen = tmp_path / "report.html", []
        write_report(overview, path)
        listeners = {
            "request": lambda request: seen.append(request.url),
            "console": lambda message: seen.append(message.text),
            "pageerror": lambda error: seen.append(error.message),
        }
        for event, listener in listeners.items():
            page.on(event, listener)
        page.goto(path.as_uri())
        for event, listener in listeners.items():
            page.remove_listener(event, listener)
        assert [item for item in seen if not item.startswith("data:")] == [path.as_uri()]
        return page

    return opened


def box_m(page, view, selector, room_m):
    """The centre and the size of a shape, measured from the lower left corner of the drawn walls."""
    measure = """e => {
        const box = e.getBBox(), { e: x, f: y } = e.transform.baseVal.consolidate()?.matrix ?? { e: 0, f: 0 };
        return [box.x + x, box.y + y, box.width, box.height];
    }"""
    walls, shape = (page.locator(f"{view} .plot {part}").first.evaluate(measure) for part in (".walls", selector))
    metres = np.divide(room_m, walls[2:])
    x, down = (np.add(shape[:2], np.divide(shape[2:], 2)) - walls[:2]) * metres
    return [x, room_m[1] - down, *(shape[2:] * metres)]


def test_the_map_and_the_side_view_are_to_scale(show):
    page = show(replace(flight([device()]), truth=truth((2.3, 5.4, 0.5))))
    width = 2 * 2.4477  # of a 95 % ellipse, in standard deviations
    assert box_m(page, "#map", ".region", (9, 7)) == pytest.approx([2, 5, 0.4 * width, 0.1 * width], abs=0.01)
    assert box_m(page, "#side", ".region", (9, 2.6)) == pytest.approx([2, 0.5, 0.4 * width, 0.2 * width], abs=0.01)
    assert box_m(page, "#map", ".furniture", (9, 7)) == pytest.approx([3.5, 3.5, 1, 1], abs=0.01)
    assert box_m(page, "#map", ".truth", (9, 7))[:2] == pytest.approx([2.3, 5.4], abs=0.01)
    assert box_m(page, "#map", ".anchor", (9, 7))[:2] == pytest.approx([5, 3.5], abs=0.02)
    assert box_m(page, "#map", ".path", (9, 7))[0] == pytest.approx(4.5 + 0.25, abs=0.01)

    cells = page.locator("#devices tbody td").all_inner_texts()
    assert [cell.strip() for cell in cells] == f"1 {device().id} found 2.00 5.00 0.50 1.12 0.50 100".split()
    assert "mean error 0.50 m" in page.inner_text("#truth")
    assert "The battery is at <b>3.2 V</b>" in page.inner_text("#safety")
    for line in ("baro", "tof", "estimate"):
        assert page.locator(".flight").first.locator(f".plot .{line}").count() == 2
    assert page.locator(".flight").count() == 3
    assert page.locator(".signals .reading").count() == 1


def test_an_outline_far_from_the_origin_shows_desks_surprises_and_what_is_out_of_reach(show):
    x, y = 500_000, -4_000_000
    space = Space(
        outline_m=[(x, y), (x + 6, y), (x + 6, y + 2), (x + 3, y + 2), (x + 3, y + 7), (x, y + 7)],
        ceiling_m=2.5,
        home_m=(x + 1, y + 1),
        obstacles=[{"name": NAME, "min_m": (x + 1, y + 4), "max_m": (x + 2.6, y + 4.8), "open_below": True}],
    )
    run = flight([device(1, (x + 2, y + 3, 1), warnings=["It may be two."]), device(2, None, reason="Never heard.")])
    spots = [Surprise(9, x + 4 + step, y + 1, 0.2, "obstacle") for step in (0, 0.2)]
    run = replace(run, space=space, events=spots, unreachable=shapely.box(x, y + 5, x + 3, y + 7))
    run = replace(run, results=run.results.model_copy(update={"anchors": []}), drift_m=np.tile([x, y], (600, 1)))
    page = show(run)
    assert box_m(page, "#map", ".desk", (6, 7)) == pytest.approx([1.8, 4.4, 1.6, 0.8], abs=0.01)
    assert box_m(page, "#map", ".surprise", (6, 7)) == pytest.approx([4.1, 1, 0.6, 0.4], abs=0.01)
    assert box_m(page, "#map", ".unreachable", (6, 7)) == pytest.approx([1.5, 6, 3, 2], abs=0.01)
    assert page.locator("#map .name").text_content() == NAME
    assert "6.0 m²" in page.inner_text("#unreachable")
    assert "(500004.10, -3999999.00) m" in page.inner_text("#surprises")
    assert all(text in page.inner_text("#devices") for text in ("Warning: It may be two.", "Never heard."))


def test_a_beacon_named_like_a_script_tag_stays_text(show):
    page = show(replace(flight([device(name=NAME), device(2, id=NAME, name="\x00\u202e")]), title=NAME))
    assert page.title() == f"{NAME} - LIDAUS Flight"
    assert page.locator("script, img").count() == 0
    assert page.locator("#devices bdi").all_inner_texts() == [NAME, r"\x00\u202e"]
    assert page.locator("#devices .id").last.inner_text() == NAME


def test_the_floor_plan_is_inside_the_file_and_spans_the_room(show, tmp_path):
    overview, image = flight([]), tmp_path / "floor.png"
    imsave(image, np.eye(5))
    page = show(replace(overview, space=overview.space.model_copy(update={"floor_plan": str(image)})))
    assert box_m(page, "#map", "image", (9, 7)) == pytest.approx([4.5, 3.5, 9, 7])
    decoded = "async e => { const i = new Image(); i.src = e.href.baseVal; await i.decode(); return i.width }"
    assert page.locator("image").evaluate(decoded) == 5


@pytest.mark.parametrize(("name", "cause"), [("gone.png", "no such file"), ("notes.png", "not a PNG")])
def test_a_floor_plan_that_cannot_be_shown_costs_only_itself(show, tmp_path, name, cause):
    overview = flight([device()])
    (tmp_path / "notes.png").write_text("private")
    page = show(replace(overview, space=overview.space.model_copy(update={"floor_plan": str(tmp_path / name)})))
    assert cause in page.inner_text("p.problem")
    assert page.locator("#map .plot .device").count() == 1


def test_a_survey_has_no_flight(show):
    run = flight([device(), device(2, None)])
    page = show(replace(run, problem=replace(run.problem, track=None), drift_m=np.empty((0, 2)), events=()))
    assert page.locator("#map .plot .survey").count() == 1
    assert page.locator(".flight, .path, #safety").count() == 0
    assert "1 found, 1 unlocated" in page.inner_text("body")


def test_a_run_aborted_before_take_off_says_why(show):
    run = flight([])
    readings, track = (
        replace(part, **{name: values[:0] for name, values in vars(part).items()})
        for part in (run.problem.readings, run.problem.track)
    )
    nothing = {"outcome": "aborted", "reason": "no radio", "anchors": [], "sorties": []}
    page = show(
        replace(
            run,
            results=run.results.model_copy(update=nothing),
            problem=replace(run.problem, readings=readings, track=track),
            drift_m=np.empty((0, 2)),
            events=(),
            truth=truth((1, 1, 1)),
        )
    )
    assert "aborted no radio" in page.inner_text("body")
    assert "0 of 1 placed" in page.inner_text("#truth")


def test_a_long_run_with_200_devices_stays_small(show, tmp_path):
    places = np.random.default_rng(1).uniform(0, (9, 7, 2.6), (200, 3)).tolist()
    page = show(flight([device(n, at) for n, at in enumerate(places)], poses=25_000, readings=40_000))
    assert page.locator("#devices tbody tr").count() == page.locator(".signals figure").count() == 200
    assert (tmp_path / "report.html").stat().st_size < 1_500_000


def test_thinning_a_series_keeps_a_spike_of_one_sample():
    plot, values = Plot("", Axis("", (0, 1), 100), Axis("", (0, 10), 10)), np.full(50_000, 5.0)
    values[[12_345, 40_001]] = 9, 2
    plot.series("", np.linspace(0, 1, len(values)), values)
    points = plot.marks[0].attributes["d"][1:].split("L")
    assert len(points) <= 202
    assert {"24.7 1", "80 8"} <= set(points)


def test_every_axis_has_a_scale_that_can_be_read():
    for low, length in np.random.default_rng(0).uniform((-100, 0.1), (100, 200), (200, 2)):
        assert 2 <= len(Axis("", (low, low + length), 150).ticks) <= 6
