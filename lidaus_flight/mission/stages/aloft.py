"""What the stages share: the means to fly one, and to solve after it."""

from concurrent.futures import Executor, Future
from dataclasses import dataclass, field

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.flight.course import Course
from lidaus_flight.mission.background import Result
from lidaus_flight.mission.solution import Solution
from lidaus_flight.planning.geometry import joined
from lidaus_flight.runs.folder import RunFolder

SOLVE_DEADLINE_S = 120.0
SPARE_S = 2.0  # kept in hand when a path is chosen, so that the safety table's own limit is not what ends a sortie


@dataclass
class Aloft:
    """A drone in the air, as a stage sees it."""

    course: Course
    solution: Solution
    folder: RunFolder
    executor: Executor
    advanced: bool = field(default=False, init=False)  # this sortie has got the mission further

    def __post_init__(self) -> None:
        self.pilot, self.loop = self.course.pilot, self.course.loop
        self.mission, self.journal = self.loop.mission, self.loop.journal

    def fits(self, path_m: Floats, extra_s: float = 0.0) -> bool:
        """Whether there is battery for this path and the way home. A sortie's first step needs nothing to spare."""
        elapsed_s, flown_m = self.journal.sortie_so_far
        if not self.advanced:
            return self.course.budget.fits(0.0, 0.0, path_m, extra_s)
        return self.course.budget.fits(elapsed_s, flown_m, path_m, extra_s + SPARE_S)

    def low_way_to(self, goal_m: Floats) -> Floats:
        """(n, 3) from here. Furniture is only met from low down, so the drone stays low and climbs at the goal."""
        floor = self.course.floor
        height_m = min(goal_m[2], floor.low_m) if floor.building.space.solid else goal_m[2]
        return joined(self.course.way_to(np.r_[goal_m[:2], height_m]), goal_m)

    def hover_for(self, future: Future[Result]) -> Result:
        """Keep the loop turning until a computation beside it is done."""
        if not self.pilot.hover(SOLVE_DEADLINE_S, future.done):
            raise TimeoutError(f"solving took more than {SOLVE_DEADLINE_S:.0f} s")
        return future.result()

    def solve(self) -> None:
        """Hover while the stage is solved beside the loop, then store the results."""
        problem, future = self.solution.submit(self.executor)
        self.pilot.hover(0.3)
        self.solution.accept(problem, self.hover_for(future))
        self.executor.submit(self.folder.write_results, self.solution.results).add_done_callback(self._note_failure)

    def _note_failure(self, write: Future[None]) -> None:
        if not write.cancelled() and (error := write.exception()):
            self.loop.note_disk_error(error)
