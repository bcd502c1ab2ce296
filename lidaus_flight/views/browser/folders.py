"""The folders that the page may see into: the mission's, and those of the runs."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from urllib.parse import urlencode

from lidaus_flight.errors import InputError
from lidaus_flight.files.printable import printable
from lidaus_flight.runs.folder import RunFolder, is_a_run
from lidaus_flight.views.browser.layer import Json
from lidaus_flight.views.floor.image import read_floor_plan
from lidaus_flight.views.words import tally

RUNS = Path("runs")  # where the commands put a run that has no --out


@dataclass(frozen=True)
class Folders:
    mission: Path  # the folder of the mission file
    run: Path | None = None  # one that the command named, wherever it is

    def holds(self, path: Path) -> bool:
        """A link counts as the place that it leads to."""
        roots = (self.mission, RUNS, *([self.run] if self.run else []))
        return any(Path(os.path.realpath(path)).is_relative_to(os.path.realpath(root)) for root in roots)

    def floor_plan(self, path: Path) -> tuple[bytes, str]:
        """The image and its media type."""
        try:
            if not self.holds(path):
                raise ValueError(f"The floor plan {path.name} is not shown: copy it into the mission's folder.")
            return read_floor_plan(path)
        except ValueError as error:
            raise InputError(str(error)) from None

    def image_address(self, name: str | None) -> str | None:
        """Where the page gets this floor plan, or None if it would not get it."""
        try:
            return f"floor-plan?{urlencode({'name': name})}" if name and self.floor_plan(Path(name)) else None
        except InputError:
            return None

    def runs(self) -> dict[str, Path]:
        """By the name that the page knows each by. The page can open no other."""
        found: dict[Path, Path] = {}
        for path in self._candidates():
            with suppress(OSError):
                if self.holds(path) and is_a_run(path):
                    found.setdefault(path.resolve(), path)
        return {path.as_posix(): path for path in found.values()}

    def _candidates(self) -> Iterator[Path]:
        yield from [self.run] if self.run else []
        for parent in (RUNS, self.mission / RUNS, self.mission):
            with suppress(OSError):
                yield from list(parent.iterdir())

    def run_list(self) -> list[Json]:
        """The newest first."""
        begun = {name: (path / "mission.yaml").stat().st_mtime for name, path in self.runs().items()}
        return [_describe(name, begun[name]) for name in sorted(begun, key=begun.__getitem__, reverse=True)]


def _describe(name: str, begun: float) -> Json:
    kind = "Dry run" if Path(name, "truth.json").exists() else "Flight"
    try:
        results = RunFolder(Path(name)).results()
        summary = f"{results.outcome}. {tally(results.devices)}." if results else "without results."
    except (InputError, OSError):
        summary = "whose results cannot be read."
    return {
        "run": name,
        "title": printable(name),
        "summary": f"{kind} of {datetime.fromtimestamp(begun):%d %b, %H:%M}, {summary}",
    }
