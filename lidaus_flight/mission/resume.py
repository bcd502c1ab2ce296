"""Beginning a run in a new folder, or resuming one from its logs."""

from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

from lidaus_flight.errors import InputError
from lidaus_flight.planning.plan import Plan, plan_mission
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.runs.journal import Journal
from lidaus_flight.settings.load import load_mission
from lidaus_flight.settings.model import Mission
from lidaus_flight.slam.methods import DEFAULT_METHOD

# The logs so far were flown, and are read, by these.
FIXED_FOR_A_RUN = (
    "space.size_m",
    "space.origin_m",
    "space.outline_m",
    "space.occupancy",
    "space.home_m",
    "explore",
    "path_loss",
    "devices",
    "anchors.uuid",
)


@dataclass(frozen=True)
class Run:
    mission: Mission
    folder: RunFolder
    journal: Journal  # empty, or what a resumed run had
    plan: Plan
    method: str
    seed: int

    @classmethod
    def begin(cls, mission: Mission, out: Path | None, method: str | None, seed: int | None) -> "Run":
        plan = plan_mission(mission)
        journal = Journal(mission, plan.grid_lines_m)
        return cls(mission, RunFolder.create(out, mission), journal, plan, method or DEFAULT_METHOD, seed or 0)

    @classmethod
    def resume(cls, mission: Mission, out: Path | None, method: str | None, seed: int | None) -> "Run":
        if out is None:
            raise InputError("--resume needs --out, the folder of the run to go on with")
        folder = RunFolder(out)
        journal, stored = folder.journal(), folder.results()
        for key in FIXED_FOR_A_RUN:
            if attrgetter(key)(mission) != attrgetter(key)(journal.mission):
                raise InputError(
                    f"{out}: this run began with another `{key}` (see its mission.yaml), which cannot change"
                )
        if stored is not None:
            for name, asked, began in (("method", method, stored.method), ("seed", seed, stored.seed)):
                if asked not in (None, began):
                    raise InputError(f"{out}: this run began with --{name} {began}, which cannot change")
            method, seed = stored.method, stored.seed
        plan = plan_mission(mission)
        if mission != load_mission(folder.latest_mission_path):
            folder.keep_amended(mission)
        return cls(mission, folder, journal, plan, method or DEFAULT_METHOD, seed or 0)

    @property
    def start_s(self) -> float:
        """The mission time at which this process takes over."""
        return self.journal.time_s + 1 if self.journal.sortie else 0.0
