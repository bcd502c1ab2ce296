import tomllib
from pathlib import Path

import pytest

from lidaus_flight.cli import main


def test_the_version_is_the_packages(capsys):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"lidaus {project['version']}\n"
