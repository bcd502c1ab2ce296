"""Every key of a mission file, with its default and its limits. docs/mission-file.md describes them."""

import re
from functools import cache
from numbers import Integral
from typing import Annotated, Literal, Self
from uuid import UUID

import shapely
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PrivateAttr, model_validator

from lidaus_flight.ble.identity import canonical_id
from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.errors import InputError
from lidaus_flight.settings.occupancy import Occupancy

MAX_DEVICES = 2000
MAX_BATTERIES = 1000
MAX_SIDE_M = 1000.0
# Where a mission leaves one of these out, the planner chooses. The field's default then only serves `--method paper`.
CHOSEN = {
    "explore": ("cell_m", "layers_m", "margin_m"),
    "search": ("anchor_spacing_m", "tries", "good_radius_m"),
    "safety": ("clearance_m",),
}

Positive = Annotated[float, Field(gt=0)]
Side = Annotated[float, Field(gt=0, le=MAX_SIDE_M)]
BeaconId = Annotated[str, AfterValidator(canonical_id)]
Coordinate = Annotated[float, Field(ge=-1e7, le=1e7)]
XY = tuple[Coordinate, Coordinate]


def _rectangle(low: XY, high: XY) -> tuple[XY, ...]:
    return low, (high[0], low[1]), high, (low[0], high[1])


def _encloses_an_area(corners: tuple[XY, ...]) -> tuple[XY, ...]:
    if len(set(corners)) < 3:
        raise ValueError("needs three different corners or more")
    if not shapely.Polygon(corners).is_valid:
        place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(shapely.Polygon(corners)))
        at = f" at ({float(place[1]):.2f}, {float(place[2]):.2f})" if place else ""
        raise ValueError(f"its sides cross or touch{at}; list the corners in their order round the shape")
    return corners


Polygon = Annotated[tuple[XY, ...], Field(max_length=1000), AfterValidator(_encloses_an_area)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def gives(self, key: str) -> bool:
        """Whether the mission states this key. One that it states keeps its meaning, even at the default value."""
        return key in self.model_fields_set


class Obstacle(Section):
    """A box from `min_m` to `max_m`, or a polygon."""

    name: str = Field("", max_length=200)
    min_m: XY | None = None
    max_m: XY | None = None
    polygon_m: Polygon | None = None
    height_m: Positive = 0.75
    open_below: bool = False  # the rangers see under it, as under a desk

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if self.polygon_m is not None:
            if self.min_m or self.max_m:
                raise ValueError("give either polygon_m, or min_m and max_m")
        elif self.min_m is None or self.max_m is None:
            raise ValueError("needs min_m and max_m, or polygon_m")
        elif any(low >= high for low, high in zip(self.min_m, self.max_m, strict=True)):
            raise ValueError("min_m must be below max_m in both x and y")
        return self

    @property
    def corners_m(self) -> tuple[XY, ...]:
        return _rectangle(self.min_m, self.max_m) if self.min_m and self.max_m else self.polygon_m or ()


class Space(Section):
    """The floor is one of `size_m`, `outline_m` and `map`. The properties serve all three."""

    size_m: tuple[Side, Side, Side] | None = None
    origin_m: XY = (0.0, 0.0)  # of size_m's corner
    outline_m: Polygon | None = None
    map: str | None = None  # a ROS map's YAML file; absolute once loaded
    ceiling_m: Side | None = None
    home_m: XY = (0.5, 0.5)
    obstacles: tuple[Obstacle, ...] = Field((), max_length=500)
    solid: bool = True  # False: the outline and the obstacles only bound the flight, and no ranger sees them
    floor_plan: str | None = None  # an image; absolute once loaded
    floor_plan_m: tuple[XY, XY] | None = None  # its lower left and upper right corners; None: those of the floor
    _occupancy: Occupancy | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _one_floor(self) -> Self:
        if sum(shape is not None for shape in (self.size_m, self.outline_m, self.map)) != 1:
            raise ValueError("needs exactly one of size_m, outline_m and map")
        if self.size_m is None and self.ceiling_m is None:
            raise ValueError("outline_m and map need ceiling_m, the height of the ceiling")
        if self.size_m is not None and self.ceiling_m not in (None, self.size_m[2]):
            raise ValueError("ceiling_m contradicts the third value of size_m; remove it")
        if self.size_m is None and any(self.origin_m):
            raise ValueError("origin_m goes with size_m; an outline or a map has its own coordinates")
        if self.floor_plan_m and any(low >= high for low, high in zip(*self.floor_plan_m, strict=True)):
            raise ValueError("floor_plan_m needs the image's lower left corner, and then its upper right one")
        if self.size_m and not all(self.low_m[k] <= self.home_m[k] <= self.high_m[k] for k in (0, 1)):
            raise ValueError("home_m lies outside size_m")
        if self.outline_m and max(self.extent_m) > MAX_SIDE_M:
            raise ValueError(f"outline_m spans more than {MAX_SIDE_M:g} m. Are its figures in metres?")
        return self

    def with_map(self, occupancy: Occupancy) -> Self:
        space = self.model_copy()
        space._occupancy = occupancy
        return space

    @property
    def occupancy(self) -> Occupancy | None:
        """The cells of `map`, which `load_mission` has read."""
        if self.map is not None and self._occupancy is None:
            raise ValueError("a mission with space.map must come from load_mission, which reads the map")
        return self._occupancy

    @property
    def corners_m(self) -> tuple[XY, ...]:
        """The outer walls. For a map it is the rectangle round the known cells."""
        if self.size_m is not None:
            x_m, y_m = self.origin_m
            return _rectangle((x_m, y_m), (x_m + self.size_m[0], y_m + self.size_m[1]))
        if self.occupancy is not None:
            return _rectangle(self.occupancy.bounds_m[:2], self.occupancy.bounds_m[2:])
        return self.outline_m or ()

    @property
    def low_m(self) -> tuple[float, float, float]:
        """The least x, y and z of the box round the floor."""
        xs, ys = zip(*self.corners_m, strict=True)
        return min(xs), min(ys), 0.0

    @property
    def high_m(self) -> tuple[float, float, float]:
        """The greatest x and y of that box, and the ceiling."""
        xs, ys = zip(*self.corners_m, strict=True)
        return max(xs), max(ys), self.size_m[2] if self.size_m else self.ceiling_m or 0.0

    @property
    def extent_m(self) -> tuple[float, float, float]:
        low_m, high_m = self.low_m, self.high_m
        return self.size_m or (high_m[0] - low_m[0], high_m[1] - low_m[1], high_m[2])


class Explore(Section):
    cell_m: Positive = 2.0
    layers_m: tuple[Annotated[float, Field(ge=0)], ...] = Field((0.4, 1.4), min_length=1, max_length=20)
    margin_m: float = Field(0.5, ge=0)
    scout: bool = True  # fly the grid low first, if no stated layer is low


class Search(Section):
    anchor_spacing_m: Positive | None = 2.0  # None: drop none
    grid_m: Positive = 1.0
    square_m: Positive = 1.0
    found_distance_m: Positive = 1.7
    found_readings: int = Field(3, ge=1)
    tries: int = Field(4, ge=0, le=100)
    good_radius_m: Positive = 0.6
    selective_replay: bool = True


class Drone(Section):
    uri: str = "radio://0/55/2M/E7E7E7E7E7"
    speed_m_s: float = Field(0.4, ge=0.05, le=1.0)  # the firmware's controller caps each axis at 1 m/s
    endurance_s: Positive | None = 300.0
    batteries: Annotated[int, Field(ge=1, le=MAX_BATTERIES)] | None = None  # sorties at most; None: while they pay
    mass_g: Annotated[float, Field(ge=20, le=120)] | None = None  # at take-off; None leaves the firmware's thrustBase
    magazine: Annotated[int, Field(ge=0)] | None = 4
    multiranger: bool = True
    tof_reach_m: float = Field(2.9, gt=0, le=4.0)


class ReleaseMechanism(Section):
    parameter: str = Field("servo.servoAngle", pattern=r"^\w+\.\w+$")
    closed: float = 90
    open: tuple[float, ...] = Field((150,), min_length=1)  # drop n of a sortie writes open[n % len(open)]
    close_after: bool = True  # False for a carousel, which stays where it turned
    hold_s: float = Field(0.6, gt=0, le=10)
    height_m: float = Field(0.3, ge=0.2, le=1.0)


class Anchors(Section):
    uuid: UUID = UUID("4c494441-5553-4e43-8852-000000000001")  # any iBeacon with this UUID is an anchor
    stock: Annotated[int, Field(ge=0)] | None = None  # how many there are in all; None: enough


class Safety(Section):
    clearance_m: float = Field(0.5, ge=0.2)  # from furniture to the planned path
    reserve: float = Field(0.1, ge=0, le=0.8)  # the share of endurance_s that is never planned
    takeoff_v: float = 3.8  # at rest
    takeoff_flow_quality: int = Field(20, ge=0, le=255)  # on the floor, where the sensor is out of focus
    takeoff_clear_m: float = Field(0.22, ge=0, le=4)
    low_v: float = 3.25  # under load
    critical_v: float = 3.05

    @model_validator(mode="after")
    def _voltages_in_order(self) -> Self:
        if not 2.8 <= self.critical_v < self.low_v < self.takeoff_v <= 4.2:
            raise ValueError("needs 2.8 <= critical_v < low_v < takeoff_v <= 4.2")
        return self


class Curve(Section):
    """Alpha and beta, typed in or taken from a calibration file as the mission loads."""

    alpha: float = Field(1.8, ge=0.5, le=8)
    beta: float = Field(-60.0, ge=-110, le=-10)
    receiver: Literal["drone", "host"] | None = None  # what heard the calibration

    @property
    def model(self) -> PathLoss:
        return PathLoss(self.alpha, self.beta)


class Curves(Curve):
    anchors: Curve | None = None
    devices: dict[BeaconId, Curve] = Field(default_factory=dict, max_length=MAX_DEVICES)


class SimulatedDevice(Section):
    id: BeaconId
    position_m: tuple[float, float, float]
    payload: BeaconId | None = None  # what it advertises beside its address; two devices may share one


class Simulation(Section):
    """Read by the virtual drone alone."""

    preset: Literal["indoor", "paper"] = "indoor"
    advert_hz: float = Field(2.0, gt=0, le=50)
    noise_db: Annotated[float, Field(ge=0, le=30)] | None = None  # None: the preset's
    devices: tuple[SimulatedDevice, ...] | None = Field(None, max_length=MAX_DEVICES)
    random_devices: int = Field(8, ge=0, le=MAX_DEVICES)  # placed by the seed where `devices` is not given
    bystanders: int = Field(0, ge=0, le=MAX_DEVICES)  # advertisers with rotating private addresses
    unmapped: tuple[Obstacle, ...] = Field((), max_length=500)  # furniture that the mission does not know of
    path_loss: Curve | None = None  # the true curve of every beacon; None: as calibrated
    battery_s: Positive | None = None  # the true endurance; None: drone.endurance_s
    airframe: Literal["brushed", "brushless"] = "brushed"  # the Brushless must be armed
    flow: bool = True  # whether the Flow deck is fitted
    app: bool = True  # whether the firmware has the on-board app
    servo: bool = True  # whether the firmware has the servo driver and the release's parameter
    servo_idle: Annotated[float, Field(ge=0, le=255)] | None = None  # the angle at boot; None: release.closed
    map_error_m: float = Field(0.0, ge=0, le=1)  # one sigma of where furniture really stands; a fifth of it for walls
    ranger_reach_m: float = Field(3.0, gt=0, le=4)  # bright light cuts it to 0.73 m
    glancing_echo: bool | None = None  # whether a surface that a beam only grazes answers; None: by the seed
    radio_map: str | None = None  # ray-traced signal strengths; absolute once loaded
    battery_trace: str | None = None  # volts against time, played from each take-off; absolute once loaded
    mass_g: Annotated[float, Field(ge=20, le=120)] | None = None  # the true mass; None: drone.mass_g, or a usual load
    usb: bool = False  # the cable is attached
    floor_wander: bool = False  # the estimate drifts while the drone stands on the floor
    uptime_s: float = Field(0.0, ge=0, le=1e6)  # the drone's clock at the start; log stamps wrap at 16,777 s


@cache
def _anchor_prefix(uuid: int) -> str:
    return f"ibeacon:{UUID(int=uuid)}:"


class Mission(Section):
    format: Literal[1] = 1
    space: Space
    explore: Explore = Explore()
    search: Search = Search()
    drone: Drone = Drone()
    release: ReleaseMechanism = ReleaseMechanism()
    anchors: Anchors = Anchors()
    safety: Safety = Safety()
    scanner: Literal["drone", "host"] = "drone"
    devices: tuple[BeaconId, ...] | None = Field(None, min_length=1, max_length=MAX_DEVICES)  # None: whatever is heard
    path_loss: Curves = Curves()
    simulation: Simulation = Simulation()

    def with_batteries(self, batteries: int | None) -> Self:
        """The same mission within so many sorties. None leaves `drone.batteries` as it is."""
        if batteries is None:
            return self
        if (
            isinstance(batteries, bool)
            or not isinstance(batteries, Integral)
            or not 1 <= int(batteries) <= MAX_BATTERIES
        ):
            raise InputError(f"batteries must be a whole number from 1 to {MAX_BATTERIES}, not {batteries!r}")
        return self.model_copy(update={"drone": self.drone.model_copy(update={"batteries": int(batteries)})})

    def is_anchor(self, beacon: str) -> bool:
        return beacon.startswith(_anchor_prefix(self.anchors.uuid.int))

    def curve(self, beacon: str) -> Curve:
        if self.path_loss.anchors and self.is_anchor(beacon):
            return self.path_loss.anchors
        return self.path_loss.devices.get(beacon, self.path_loss)
