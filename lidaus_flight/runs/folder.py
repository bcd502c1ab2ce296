"""A run folder: the resolved mission, a log for each sortie, and the results."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import BinaryIO, TypeVar

from pydantic import BaseModel, ValidationError

from lidaus_flight.errors import InputError
from lidaus_flight.files.atomic import write_atomically
from lidaus_flight.files.lock import open_locked
from lidaus_flight.files.text import warn
from lidaus_flight.files.yaml_document import read_yaml
from lidaus_flight.planning.grid import mission_grid_lines_m
from lidaus_flight.runs.exports import write_devices_csv
from lidaus_flight.runs.journal import Journal
from lidaus_flight.runs.log import is_cut, read_log, write_repaired
from lidaus_flight.runs.results import Results, Truth
from lidaus_flight.settings.load import dump_mission, load_mission, mission_of
from lidaus_flight.settings.model import Mission
from lidaus_flight.settings.ros_map import read_ros_map, write_ros_map
from lidaus_flight.settings.validate import named_file

MAP_COPY = "floor-map.yaml"

Stored = TypeVar("Stored", bound=BaseModel)


def is_a_run(path: Path) -> bool:
    """A mission file alone does not make a run, since `lidaus init` leaves one among the user's own files."""
    records = (found for name in ("results.json", "truth.json", "sortie-*.mcap") for found in path.glob(name))
    return (path / "mission.yaml").is_file() and any(records)


def _with_own_map(mission: Mission) -> str:
    """The mission as the folder stores it, naming the folder's copy of the map."""
    space = mission.space.model_copy(update={"map": mission.space.map and MAP_COPY})
    return dump_mission(mission.model_copy(update={"space": space}))


def _repaired(log: Path) -> Path:
    return log.with_name(f"repaired-{log.name}")


class RunFolder:
    def __init__(self, path: Path, new: bool = False) -> None:
        self.path, self.mission_path, self.report_path = path, path / "mission.yaml", path / "report.html"
        self.survey_path = path / "survey.csv"
        self._lock: BinaryIO | None = None
        if not new and not is_a_run(path):
            raise InputError(f"{path}: not a run folder, which has a mission.yaml and its results or flight logs")

    def __getstate__(self) -> dict[str, object]:
        """The solver's process writes results too. The lock stays with the process that took it."""
        return vars(self) | {"_lock": None}

    @classmethod
    def create(cls, path: Path | None, mission: Mission) -> "RunFolder":
        """Start a run in `path`, which must be new or empty; by default in runs/, named after the time."""
        if path is None:
            stamp = f"{datetime.now():%Y-%m-%d-%H%M%S}"
            names = (Path("runs", stamp if n == 1 else f"{stamp}-{n}") for n in count(1))
            path = next(name for name in names if not name.exists())
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            resume = ", or go on with --resume" if is_a_run(path) else ""
            raise InputError(f"{path}: already exists, and a run is never overwritten. Choose another --out{resume}")
        path.mkdir(parents=True, exist_ok=True)
        if mission.space.occupancy is not None:
            write_ros_map(mission.space.occupancy, path / MAP_COPY)
        write_atomically(path / "mission.yaml", _with_own_map(mission))
        return cls(path, new=True)

    def lock(self) -> None:
        """Keep a second process off this run, and so off its drone, until `unlock` or the end of this process."""
        self._lock = self._lock or open_locked(self.mission_path)
        if self._lock is None:
            raise InputError(f"{self.path}: another process is flying this run. Stop that one first")

    def unlock(self) -> None:
        if self._lock is not None:
            self._lock.close()
            self._lock = None

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Hold the lock to the end of the block, whether or not it was taken before."""
        self.lock()
        try:
            yield
        finally:
            self.unlock()

    @property
    def latest_mission_path(self) -> Path:
        amended = self.path.glob("mission-from-sortie-*.yaml")
        return max(amended, key=lambda path: (len(path.name), path.name), default=self.mission_path)

    def mission_to_resume(self, path: Path) -> Mission:
        """The mission in `path`. If its map is gone, the run's own copy stands in."""
        document, copy = read_yaml(path), self.path.absolute() / MAP_COPY
        space = document.data.get("space")
        if isinstance(space, dict) and isinstance(space.get("map"), str) and copy.is_file():
            try:
                read_ros_map(named_file(document, space["map"]))
            except InputError as error:
                warn(f"{error}. Going on with the run's own copy of the map")
                space["map"] = str(copy)
        return mission_of(document)

    def keep_if_amended(self, mission: Mission) -> None:
        """Store the settings of a resumed run beside the earlier ones, if they differ."""
        text = _with_own_map(mission)
        if text != _with_own_map(load_mission(self.latest_mission_path)):
            write_atomically(self.path / f"mission-from-{self.next_log().stem}.yaml", text)

    def _logs(self) -> dict[int, Path]:
        matches = (re.fullmatch(r"sortie-(\d+)\.mcap", path.name) for path in self.path.iterdir())
        return dict(sorted((int(match[1]), self.path / match[0]) for match in matches if match))

    def next_log(self) -> Path:
        return self.path / f"sortie-{max(self._logs(), default=0) + 1:02d}.mcap"

    def missing_logs(self) -> list[str]:
        logs, stored = self._logs(), self.results()
        flown = max([*logs, len(stored.sorties) if stored else 0])
        return [f"sortie-{number:02d}.mcap" for number in range(1, flown + 1) if number not in logs]

    def cut_logs(self) -> list[Path]:
        return list(filter(is_cut, self._logs().values()))

    def repair_logs(self) -> list[Path]:
        """Write a copy of each cut log that viewers open, and return the copies. The logs stay as they are."""
        for path in (cut := self.cut_logs()):
            write_repaired(path, _repaired(path))
        return list(map(_repaired, cut))

    def journal(self) -> Journal:
        """All that the logs hold. One that is missing or cut off gets a warning."""
        logs = self._logs()
        if missing := ", ".join(self.missing_logs()):
            if not logs:
                raise InputError(f"{self.path}: this run has none of its flight logs. Put back {missing}")
            warn(f"{self.path}: going on without {missing}")
        for path in self.cut_logs():
            if not _repaired(path).exists():
                warn(f"{path} is cut off, and is read up to the cut. `lidaus report` writes a copy that viewers open")
        mission = load_mission(self.mission_path)
        journal = Journal(mission, mission_grid_lines_m(mission))
        for path in logs.values():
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
            remedy = "Move it aside to go by the logs alone, and give the run's --method and --seed again"
            raise InputError(f"{path}: {place}{': ' if place else ''}{first['msg']}. {remedy}") from None

    def write_results(self, results: Results) -> None:
        write_atomically(self.path / "results.json", results.model_dump_json(indent=2) + "\n")
        write_devices_csv(results.devices, self.path / "devices.csv")

    def write_truth(self, truth: Truth) -> None:
        write_atomically(self.path / "truth.json", truth.model_dump_json(indent=2) + "\n")
