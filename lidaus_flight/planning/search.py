"""From what a run knows to its next stretch. It is pure, so that it can run beside the flight loop."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.planning.coverage import Coverage
from lidaus_flight.planning.first_pass import HEARD_M
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.geometry import at_height
from lidaus_flight.planning.hearing import TABLE_M, VAGUEST_M, Hearing, Sought
from lidaus_flight.planning.lattice import lattice_of
from lidaus_flight.planning.sorties import Budget
from lidaus_flight.planning.stretch import Start, Stretch, plan_stretch
from lidaus_flight.planning.tour import stations_in_range
from lidaus_flight.settings.model import Mission

FAINT_M = 3.0  # a device that is listed but silent may be a weak one, which is heard only from this near
UNHEARD_PLACES = 8


class Known(NamedTuple):
    track_m: Floats  # (n, 3) where the drone has been, in all sorties
    spent_s: Floats  # (n,) at each of those points
    sought: Sequence[Sought]  # the devices that are still worth flying for
    silent: bool  # the mission lists a device that has not been heard


def next_stretch(mission: Mission, floor: Floor, known: Known, start: Start, longest_s: float) -> Stretch | None:
    """None if there is nothing to seek, or no battery for it. Its radii follow `known.sought`, and may have one more:
    that of a device which could still be where the drone has not listened."""
    budget, coverage = Budget(mission, floor), _coverage(floor, known)
    sought = [*known.sought, *(_undiscovered(coverage, budget, known.silent) if mission.search.tries else ())]
    stretch = plan_stretch(coverage, budget, sought, start, longest_s) if sought else None
    return stretch if stretch and stretch.flight_s else None


def along(path_m: Floats, budget: Budget, known: Known) -> Stretch | None:
    """What a path that is already settled would do for the devices."""
    if not known.sought:
        return None
    coverage = _coverage(budget.floor, known)
    hearing = Hearing(coverage.lattice, known.sought, coverage.listened_s)
    before_m = hearing.radii_m(coverage.listened_s)
    coverage.add_path(path_m, budget.speed_m_s)
    after_m = hearing.radii_m(coverage.listened_s)
    return Stretch(path_m, budget.flight_s(path_m), before_m, after_m, coverage.lattice.side_m)


def _coverage(floor: Floor, known: Known) -> Coverage:
    coverage = Coverage(lattice_of(floor))
    coverage.add_track(known.track_m, known.spent_s)
    return coverage


def _undiscovered(coverage: Coverage, budget: Budget, silent: bool) -> list[Sought]:
    lattice = coverage.lattice
    far = coverage.distance_m() > (FAINT_M if silent else HEARD_M) + lattice.spacing_m
    unheard = np.flatnonzero(far & stations_in_range(lattice, budget))
    if not len(unheard):
        return []
    places_m = lattice.stations_m[unheard[:: 1 + len(unheard) // UNHEARD_PLACES]]
    return [Sought(at_height(places_m, TABLE_M), VAGUEST_M)]
