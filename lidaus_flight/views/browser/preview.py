"""What the real planner makes of a draft: its route and figures, or its refusal and where on the floor that lies."""

import re
from dataclasses import dataclass, field

import numpy as np

from lidaus_flight.errors import InputError, PlanError
from lidaus_flight.files.yaml_document import Document, Place
from lidaus_flight.planning.plan import Plan, plan_mission
from lidaus_flight.settings.load import mission_of
from lidaus_flight.settings.model import XY
from lidaus_flight.views import words
from lidaus_flight.views.browser.draft import Draft
from lidaus_flight.views.browser.layer import Json, layer
from lidaus_flight.views.browser.mission_file import Opened
from lidaus_flight.views.floor.shapes import floor_shapes, route_shapes, unreachable_shapes

_POINT = re.compile(r"\((-?[\d.]+), (-?[\d.]+)\)")
_OF_A_ROBOT = ("floor", "occupied", "walls")  # the page itself draws whatever can be dragged


@dataclass(frozen=True)
class _Unsaved(Document):
    """A draft has no lines to point at, so its complaints are kept with their keys."""

    complaints: list[tuple[Place, str]] = field(default_factory=list)

    def describe(self, place: Place, cause: str) -> str:
        self.complaints.append((place, cause))
        return cause


def preview(opened: Opened, draft: Draft) -> Json:
    amended = opened.amended(draft)
    document = _Unsaved(amended.path, amended.data, {})
    try:
        mission = mission_of(document)
    except InputError as error:
        place, cause = next(((p, c) for p, c in document.complaints if c in str(error)), ((), str(error)))
        subject, place_m = _subject(draft, place, cause)
        return {"refusal": {"text": words.sentence(f"{subject}{cause}"), "place_m": place_m}}
    robots = [shape for shape in floor_shapes(mission.space) if shape.kind in _OF_A_ROBOT] if draft.map else []
    try:
        return {"map": layer(robots), "plan": _planned(plan_mission(mission))}
    except PlanError as error:
        refusal = {"text": words.sentence(str(error)), "place_m": error.place_m}
        return {"map": layer(robots), "refusal": refusal}


def _planned(plan: Plan) -> Json:
    return {
        "unreachable": layer(unreachable_shapes(plan.floor.unreachable)),
        "route": layer(route_shapes([sortie.route_m for sortie in plan.exploring], plan.routes_m)),
        "sorties": plan.sorties,
        "flight_s": plan.flight_s,
        "radius_m": plan.radius_m,
        "notes": [words.sentence(note) for note in plan.notes],
    }


def _subject(draft: Draft, place: Place, cause: str) -> tuple[str, XY | None]:
    """What a complaint is about, to begin its sentence with, and where that is."""
    crossing = _POINT.search(cause) if "cross" in cause else None
    at_m = (float(crossing[1]), float(crossing[2])) if crossing else None
    match place:
        case ("space", "obstacles", int(i), *keys):
            x_m, y_m = np.mean(draft.obstacles[i].corners_m, axis=0).tolist()
            subject, at_m = draft.obstacles[i].name or f"obstacle {i + 1}", at_m or (x_m, y_m)
            return ", ".join([subject, *map(str, keys[:1])]) + ": ", at_m
        case ("simulation", "devices", int(i), *_):
            return f"device {i + 1}: ", draft.devices[i].position_m[:2]
    key = ".".join(part for part in place if isinstance(part, str))
    return f"{key}: " if len(place) > 1 else "", draft.home_m if "home_m" in cause else at_m
