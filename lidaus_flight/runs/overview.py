"""A run as the report and the exports need it."""

from collections.abc import Sequence
from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Event, Surprise
from lidaus_flight.runs.results import Results, Truth
from lidaus_flight.settings.model import Space
from lidaus_flight.slam.problem import Problem


@dataclass(frozen=True)
class Overview:
    title: str
    space: Space
    results: Results
    problem: Problem  # its track's z is the height estimate; a survey has no track
    drift_m: Floats  # (P, 2) as in Estimate
    events: Sequence[Event] = ()  # empty for a survey
    truth: Truth | None = None
    unreachable: BaseGeometry | None = None  # the parts of the floor that the drone could not get to

    @property
    def surprises(self) -> list[Surprise]:
        return [event for event in self.events if isinstance(event, Surprise)]
