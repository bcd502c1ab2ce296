"""The formats of `results.json` and `truth.json`."""

from typing import Literal

from pydantic import BaseModel

Point = tuple[float, float, float]
Outcome = Literal["complete", "incomplete", "aborted"]
Status = Literal["found", "estimated", "unlocated"]


class Device(BaseModel):
    id: str
    name: str = ""
    status: Status
    position_m: Point | None  # None when unlocated, like the covariance and the radius
    covariance_m2: tuple[Point, Point, Point] | None
    radius_95_m: float | None  # the longest half-axis of the 95 % ellipsoid
    alpha: float
    beta: float
    readings: int
    reason: str = ""  # why it is unlocated, and what would help
    warnings: list[str] = []  # why the answer should be doubted
    alternative_m: Point | None = None  # another place that fits nearly as well; a warning names it too


class Anchor(BaseModel):
    id: str
    position_m: Point


class Sortie(BaseModel):
    flight_s: float
    distance_m: float
    anchors_dropped: int


class Results(BaseModel):
    format: Literal[1] = 1
    outcome: Outcome
    reason: str
    method: str
    seed: int
    devices: list[Device]
    anchors: list[Anchor]
    sorties: list[Sortie]


class TrueBeacon(BaseModel):
    id: str
    position_m: Point


class Truth(BaseModel):
    """What really happened in a dry run."""

    format: Literal[1] = 1
    devices: list[TrueBeacon]
    anchors: list[TrueBeacon]
    landed: bool  # at rest on the floor, motors off
    falls: int  # motors cut in the air, or an empty battery
    collisions: int
    unfired_faults: list[str] = []  # those asked for whose time never came
