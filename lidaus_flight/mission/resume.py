"""Beginning a run in a new folder, or resuming one from its logs."""

from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

from lidaus_flight.errors import InputError
from lidaus_flight.planning.plan import Plan, plan_mission
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.runs.journal import Journal
from lidaus_flight.settings.load import load_mission
from lidaus_flight.settings.model import CHOSEN, Mission
from lidaus_flight.slam.methods import DEFAULT_METHOD

# The logs so far were flown with these keys and are read with them, so a resumed mission cannot change them.
FIXED_FOR_A_RUN = (
    "space.size_m",
    "space.origin_m",
    "space.outline_m",
    "space.occupancy",
    "space.ceiling_m",
    "space.home_m",
    "explore",
    "path_loss",
    "devices",
    "anchors.uuid",
)


@dataclass(frozen=True)
class Run:
    mission: Mission  # as it is flown, with the planner's choice of anchors
    folder: RunFolder
    journal: Journal  # empty, or what a resumed run had
    plan: Plan
    method: str
    seed: int
    resumed: bool = False

    @classmethod
    def begin(cls, mission: Mission, out: Path | None, method: str | None, seed: int | None) -> "Run":
        method = method or DEFAULT_METHOD
        plan = plan_mission(mission, method)
        journal = Journal(mission, plan.grid_lines_m)
        return cls(plan.mission, RunFolder.create(out, mission), journal, plan, method, seed or 0)

    @classmethod
    def resume(cls, mission: Mission, out: Path | None, method: str | None, seed: int | None) -> "Run":
        """The folder stays locked from before its logs are read until the flight's `in_use` block ends."""
        if out is None:
            raise InputError("--resume needs --out, the folder of the run to go on with")
        folder = RunFolder(out)
        folder.lock()
        try:
            return cls._take_over(mission, folder, method, seed)
        except BaseException:
            folder.unlock()
            raise

    @classmethod
    def _take_over(cls, mission: Mission, folder: RunFolder, method: str | None, seed: int | None) -> "Run":
        journal, stored = folder.journal(), folder.results()
        mission = _stating_as_before(mission, journal.mission)
        if key := _changed_key(mission, journal.mission):
            raise InputError(
                f"{folder.path}: this run began with another `{key}` (see its mission.yaml), which cannot change"
            )
        if stored is not None:
            for name, asked, began in (("method", method, stored.method), ("seed", seed, stored.seed)):
                if asked not in (None, began):
                    raise InputError(f"{folder.path}: this run began with --{name} {began}, which cannot change")
            method, seed = stored.method, stored.seed
        method = method or DEFAULT_METHOD
        if mission.drone.batteries is None:  # the limit that `--batteries` set holds until another is given
            mission = mission.with_batteries(load_mission(folder.latest_mission_path).drone.batteries)
        plan = plan_mission(mission, method)
        folder.keep_if_amended(mission)
        return cls(plan.mission, folder, journal, plan, method, seed or 0, resumed=True)

    @property
    def start_s(self) -> float:
        """The mission time at which this process takes over."""
        return self.journal.time_s + 1 if self.journal.sortie else 0.0


def _stating_as_before(mission: Mission, began: Mission) -> Mission:
    """Where the run's first mission states a default that this one leaves out, the planner still does not choose.

    Runs of format 1 were flown on the defaults, and their stored missions state every key.
    """
    sections = {}
    for name, keys in CHOSEN.items():
        now, before = getattr(mission, name), getattr(began, name)
        same = [key for key in keys if before.gives(key) and getattr(before, key) == getattr(now, key)]
        sections[name] = now.model_copy(update={key: getattr(now, key) for key in same})
    return mission.model_copy(update=sections)


def _changed_key(mission: Mission, began: Mission) -> str | None:
    if any(mission.explore.gives(key) != began.explore.gives(key) for key in CHOSEN["explore"]):
        return "explore"
    changed = (key for key in FIXED_FOR_A_RUN if attrgetter(key)(mission) != attrgetter(key)(began))
    return next(changed, "").replace("occupancy", "map") or None
