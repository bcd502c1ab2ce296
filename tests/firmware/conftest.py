import subprocess
from pathlib import Path

import pytest

from lidaus_flight.sim.firmware.app import VirtualApp
from tests.firmware.bench import Core, CoreWithModule

HERE = Path(__file__).parent
CORE = HERE.parents[1] / "firmware_notes" / "app" / "core"
WARNINGS = ["-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]
# bounds-strict also catches an overrun from one member of a structure into the next.
SANITIZERS = ["-g", "-O1", "-fsanitize=address,undefined,bounds-strict", "-fno-sanitize-recover=all"]


@pytest.fixture(scope="session")
def harness(tmp_path_factory):
    program = tmp_path_factory.mktemp("core") / "harness"
    sources = [HERE / "harness.c", *CORE.glob("*.c")]
    subprocess.run(["gcc", *WARNINGS, *SANITIZERS, f"-I{CORE}", *sources, "-o", program], check=True, timeout=300)
    return program


@pytest.fixture(scope="module")
def process(harness):
    """Leak checks are off: the core never allocates, and they need ptrace, which containers often forbid."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([harness], text=True, env={"ASAN_OPTIONS": "detect_leaks=0"}, **pipes) as running:
        yield running
    assert running.returncode == 0


@pytest.fixture
def core(process):
    return Core(process)


@pytest.fixture(params=["c", "virtual"])
def app(request):
    """Each case that takes this runs on the C core and on the virtual drone's app."""
    return CoreWithModule(request.getfixturevalue("process")) if request.param == "c" else VirtualApp()
