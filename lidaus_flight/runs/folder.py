"""A run folder: the resolved mission, a log for each sortie, and the results."""

import re
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from lidaus_flight.errors import InputError
from lidaus_flight.files.atomic import write_atomically
from lidaus_flight.planning.plan import plan_mission
from lidaus_flight.runs.exports import write_devices_csv, write_survey_csv
from lidaus_flight.runs.journal import Journal
from lidaus_flight.runs.log import read_log
from lidaus_flight.runs.overview import Overview
from lidaus_flight.runs.report import write_report
from lidaus_flight.runs.results import Results, Truth
from lidaus_flight.settings.load import dump_mission, load_mission
from lidaus_flight.settings.model import Mission
from lidaus_flight.slam.problem import Estimate, Problem

Stored = TypeVar("Stored", bound=BaseModel)


class RunFolder:
    def __init__(self, path: Path) -> None:
        """Open an existing run."""
        self.path, self.mission_path, self.report_path = path, path / "mission.yaml", path / "report.html"
        if not self.mission_path.is_file():
            raise InputError(f"{path}: not a run folder, as it has no mission.yaml")

    @classmethod
    def create(cls, path: Path | None, mission: Mission) -> "RunFolder":
        """Start a run in `path`, which must be new or empty; by default in runs/, named after the time."""
        if path is None:
            stamp = f"{datetime.now():%Y-%m-%d-%H%M%S}"
            names = (Path("runs", stamp if n == 1 else f"{stamp}-{n}") for n in count(1))
            path = next(name for name in names if not name.exists())
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise InputError(
                f"{path}: already exists, and a run is never overwritten. Choose another --out, or go on with --resume"
            )
        path.mkdir(parents=True, exist_ok=True)
        write_atomically(path / "mission.yaml", dump_mission(mission))
        return cls(path)

    def keep_amended(self, mission: Mission) -> None:
        """Store the settings of a resumed run beside those that it began with."""
        write_atomically(self.path / f"mission-from-{self.next_log().stem}.yaml", dump_mission(mission))

    def _logs(self) -> dict[int, Path]:
        matches = (re.fullmatch(r"sortie-(\d+)\.mcap", path.name) for path in self.path.iterdir())
        return dict(sorted((int(match[1]), self.path / match[0]) for match in matches if match))

    def next_log(self) -> Path:
        return self.path / f"sortie-{max(self._logs(), default=0) + 1:02d}.mcap"

    def journal(self) -> Journal:
        mission = load_mission(self.mission_path)
        journal = Journal(mission, plan_mission(mission).grid_lines_m)
        for path in self._logs().values():
            journal.add(read_log(path))
        return journal

    def results(self) -> Results | None:
        return self._read("results.json", Results)

    def truth(self) -> Truth | None:
        return self._read("truth.json", Truth)

    def _read(self, name: str, model: type[Stored]) -> Stored | None:
        path = self.path / name
        if not path.exists():
            return None
        try:
            return model.model_validate_json(path.read_bytes())
        except ValidationError as error:
            first = error.errors()[0]
            if first["loc"] == ("format",) and first["type"] != "missing":
                raise InputError(f"{path}: format {first['input']} needs a newer LIDAUS Flight") from None
            place = ".".join(map(str, first["loc"]))
            raise InputError(f"{path}: {place}{': ' if place else ''}{first['msg']}") from None

    def write_results(self, results: Results) -> None:
        write_atomically(self.path / "results.json", results.model_dump_json(indent=2) + "\n")
        write_devices_csv(results.devices, self.path / "devices.csv")

    def write_truth(self, truth: Truth) -> None:
        write_atomically(self.path / "truth.json", truth.model_dump_json(indent=2) + "\n")

    def write_views(self, journal: Journal, problem: Problem, estimate: Estimate, results: Results) -> None:
        """The report, and the readings as a survey."""
        title, space = self.path.resolve().name, journal.mission.space
        overview = Overview(title, space, results, problem, estimate.drift_m, journal.events, self.truth())
        write_report(overview, self.report_path)
        write_survey_csv(overview, self.path / "survey.csv")
