"""The package as a user gets it, away from the checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_command_flies_the_packaged_flat(tmp_path, source):
    def run(*line, **environment):
        return subprocess.run(line, cwd=tmp_path, env=os.environ | environment, capture_output=True, timeout=300)

    pip, offline = [sys.executable, "-m", "pip"], ["--no-deps", "--no-build-isolation", "--no-index"]
    requirement = f"git+{CHECKOUT.as_uri()}"
    if source == "wheel":
        assert run(*pip, "wheel", *offline, CHECKOUT).returncode == 0
        requirement = next(tmp_path.glob("*.whl"))
    assert run(*pip, "install", *offline, "--target", "site", requirement).returncode == 0
    site = {"PYTHONPATH": str(tmp_path / "site")}
    where = run(sys.executable, "-c", "import lidaus_flight; print(lidaus_flight.__file__)", **site)
    assert where.stdout.decode().startswith(str(tmp_path))
    flown = run(tmp_path / "site/bin/lidaus", "dry-run", "--out", "run", "--fault", "flow-loss@20", **site)
    assert (flown.returncode, flown.stderr) == (1, b"")
    assert len(json.loads((tmp_path / "run/results.json").read_text())["devices"]) == 6
    assert (tmp_path / "run/report.html").stat().st_size > 10_000
    assert run(tmp_path / "site/bin/lidaus", "init", **site).returncode == 0
