"""How soon the page shows a new route after an edit of the library, in headless Chromium. Use an idle machine."""

import os
import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

from tests.views.browser.rig import enter, opened, planned, serving
from tests.views.conftest import FLAGS

EDITS = 9
# Playwright's own waits look only twice a second, which is too coarse here.
UNTIL_PAINTED = """async () => {
  const frame = () => new Promise(requestAnimationFrame);
  do await frame(); while ("planning" in document.getElementById("draw").dataset);
  await frame();
}"""


def measure() -> dict:
    if "LIDAUS_DATASETS" not in os.environ:
        return {"not_measured": "set LIDAUS_DATASETS to the folder of real recordings, which has places/ beside it"}
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        shutil.copy(Path(os.environ["LIDAUS_DATASETS"]).parent / "places/library.yaml", folder)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        with serving(folder, "ui", "library.yaml") as server, opened(browser, server.address) as page:
            planned(page)
            page.get_by_label("Selected", exact=True).select_option(
                label="Furniture 2"
            )  # a shelf, so that the floor changes
            depth_m, took_s = float(page.locator("main").get_by_label("Depth (m)", exact=True).input_value()), []
            for edit in range(1, EDITS + 1):
                began_s = time.monotonic()
                enter(page, "Depth (m)", round(depth_m - 0.05 * edit, 2))
                page.evaluate(UNTIL_PAINTED)
                took_s.append(time.monotonic() - began_s)
                if page.locator("#refusal").is_visible():
                    raise RuntimeError(f"the edit was refused: {page.locator('#refusal').inner_text()}")
    return {"median_s": round(median(took_s), 2), "max_s": round(max(took_s), 2)}
