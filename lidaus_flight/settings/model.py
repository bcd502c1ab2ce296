"""Every key of a mission file, with its default and its limits. docs/mission-file.md describes them."""

from functools import cache
from typing import Annotated, Literal, Self
from uuid import UUID

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from lidaus_flight.ble.identity import canonical_id
from lidaus_flight.ble.path_loss import PathLoss

MAX_DEVICES = 2000

Positive = Annotated[float, Field(gt=0)]
Side = Annotated[float, Field(gt=0, le=1000)]
BeaconId = Annotated[str, AfterValidator(canonical_id)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Obstacle(Section):
    min_m: tuple[float, float]
    max_m: tuple[float, float]
    height_m: Positive = 0.75

    @model_validator(mode="after")
    def _corners_in_order(self) -> Self:
        if any(low >= high for low, high in zip(self.min_m, self.max_m, strict=True)):
            raise ValueError("min_m must be below max_m in both x and y")
        return self


class Space(Section):
    size_m: tuple[Side, Side, Side]
    home_m: tuple[float, float] = (0.5, 0.5)
    obstacles: tuple[Obstacle, ...] = Field((), max_length=500)
    floor_plan: str | None = None  # an image that spans size_m exactly; absolute once loaded

    @model_validator(mode="after")
    def _home_inside(self) -> Self:
        if not all(0 <= at <= side for at, side in zip(self.home_m, self.size_m, strict=False)):
            raise ValueError("home_m lies outside size_m")
        return self


class Explore(Section):
    cell_m: Positive = 2.0
    layers_m: tuple[Annotated[float, Field(ge=0)], ...] = Field((0.4, 1.4), min_length=1, max_length=20)
    margin_m: float = Field(0.5, ge=0)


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

    def is_anchor(self, beacon: str) -> bool:
        return beacon.startswith(_anchor_prefix(self.anchors.uuid.int))

    def curve(self, beacon: str) -> Curve:
        if self.path_loss.anchors and self.is_anchor(beacon):
            return self.path_loss.anchors
        return self.path_loss.devices.get(beacon, self.path_loss)
