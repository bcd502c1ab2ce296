"""Everything that happens in a flight, as immutable records. Each type is one channel of the flight log.

`time_s` is mission time: the drone's clock, shifted so that it runs on from one sortie to the next. Positions are in
the room frame.
"""

from dataclasses import dataclass
from enum import IntFlag


class Supervisor(IntFlag):
    """The bits of the firmware's `supervisor.info`."""

    CAN_ARM = 1 << 0
    ARMED = 1 << 1
    AUTO_ARM = 1 << 2
    CAN_FLY = 1 << 3
    FLYING = 1 << 4
    TUMBLED = 1 << 5
    LOCKED = 1 << 6
    CRASHED = 1 << 7
    HIGH_LEVEL_ACTIVE = 1 << 8
    TRAJECTORY_FINISHED = 1 << 9
    HIGH_LEVEL_DISABLED = 1 << 10
    DECK_FAULT = 1 << 11


BEAMS = {"front": 0.0, "left": 90.0, "back": 180.0, "right": -90.0}  # degrees anticlockwise from the heading
_FIXED_M = 0.2
_SAME_ERROR = 2.0  # successive positions share most of their error, so each one counts for less
_UNDER_POWER = int(Supervisor.FLYING | Supervisor.HIGH_LEVEL_ACTIVE)


@dataclass(frozen=True, slots=True)
class Pose:
    """The firmware's own estimate, which drifts in x and y."""

    time_s: float
    x_m: float
    y_m: float
    z_m: float
    vx_m_s: float
    vy_m_s: float
    vz_m_s: float
    yaw_deg: float
    supervisor: int

    @property
    def under_power(self) -> bool:
        """The motors turn, or did within the last two seconds."""
        return bool(self.supervisor & _UNDER_POWER)

    @property
    def planner_active(self) -> bool:
        """The high-level commander is flying the drone, or landing it."""
        return bool(self.supervisor & Supervisor.HIGH_LEVEL_ACTIVE)


@dataclass(frozen=True, slots=True)
class Sensors:
    """Raw sensors. A Multi-ranger distance is None where it sees nothing."""

    time_s: float
    baro_m: float
    tof_m: float
    battery_v: float
    flow_quality: int
    front_m: float | None = None
    back_m: float | None = None
    left_m: float | None = None
    right_m: float | None = None
    up_m: float | None = None

    @property
    def level_m(self) -> tuple[float | None, ...]:
        """The four level beams, in the order of BEAMS."""
        return self.front_m, self.left_m, self.back_m, self.right_m


@dataclass(frozen=True, slots=True)
class Health:
    time_s: float
    velocity_variance_m2_s2: float  # the largest of the firmware filter's three
    link_percent: float  # pose packets that arrived, of those due
    on_cable: bool = False  # the USB cable is attached


@dataclass(frozen=True, slots=True)
class Reading:
    time_s: float
    beacon: str
    rssi_dbm: int


@dataclass(frozen=True, slots=True)
class BeaconName:
    """What a beacon calls itself: text from the air, never to be trusted as markup."""

    time_s: float
    beacon: str
    name: str


@dataclass(frozen=True, slots=True)
class Identity:
    """The readings of `beacon` come from this address, which advertises this payload id."""

    time_s: float
    beacon: str
    address: str
    private: bool  # the address will change
    payload: str  # empty if it has none


@dataclass(frozen=True, slots=True)
class SharedId:
    """Several devices turned out to be behind this id, so none of its readings can be used."""

    time_s: float
    beacon: str


@dataclass(frozen=True, slots=True)
class WallFix:
    """One coordinate, measured against an outer wall. Only logs of format 1 hold these."""

    time_s: float
    axis: int  # 0 for x, 1 for y
    position_m: float
    sigma_m: float


@dataclass(frozen=True, slots=True)
class Placed:
    """Where the rangers have the drone. Add the drift to the poses from here on."""

    time_s: float
    drift_x_m: float
    drift_y_m: float
    sigma_x_m: float
    sigma_y_m: float
    heading_deg: float

    def fixes(self, at_m: tuple[float, ...]) -> list[tuple[int, float, float]]:
        """The axis, the coordinate and the sigma of each coordinate of the corrected position that is well known."""
        sigmas_m = enumerate((self.sigma_x_m, self.sigma_y_m))
        return [(axis, at_m[axis], _SAME_ERROR * sigma_m) for axis, sigma_m in sigmas_m if sigma_m < _FIXED_M]


@dataclass(frozen=True, slots=True)
class Surprise:
    """A spot of something that the map lacks. Later routes of the run go round it."""

    time_s: float
    x_m: float
    y_m: float
    radius_m: float
    kind: str  # "obstacle" if a beam met it, "step" if the floor rose below the drone


@dataclass(frozen=True, slots=True)
class SortieStart:
    """The drone is on the home mark with its estimator reset, and about to take off."""

    time_s: float
    sortie: int  # from 1


@dataclass(frozen=True, slots=True)
class Airborne:
    """The motors start (`flying`) or have stopped."""

    time_s: float
    flying: bool


@dataclass(frozen=True, slots=True)
class TrackLost:
    """Odometry is not to be trusted from `since_s` to the end of the sortie, nor the readings placed by it."""

    time_s: float
    since_s: float


@dataclass(frozen=True, slots=True)
class Release:
    """The release mechanism was driven. That alone does not prove that an anchor fell."""

    time_s: float


@dataclass(frozen=True, slots=True)
class AnchorDown:
    """An anchor faded as the drone left, so it lies where it was released."""

    time_s: float
    beacon: str
    released_s: float


@dataclass(frozen=True, slots=True)
class Searching:
    """Exploring is over. Readings count for the found rule from here on."""

    time_s: float


@dataclass(frozen=True, slots=True)
class Explored:
    """This many waypoints of the exploring tour are behind."""

    time_s: float
    waypoints: int


@dataclass(frozen=True, slots=True)
class Visited:
    """One try at a target is over."""

    time_s: float
    beacon: str


@dataclass(frozen=True, slots=True)
class Notice:
    """Something the operator should know. `action` is the safety table's, or empty for plain news."""

    time_s: float
    trigger: str
    action: str
    text: str


Event = (
    Pose
    | Sensors
    | Health
    | Reading
    | BeaconName
    | Identity
    | SharedId
    | WallFix
    | Placed
    | Surprise
    | SortieStart
    | Airborne
    | TrackLost
    | Release
    | AnchorDown
    | Searching
    | Explored
    | Visited
    | Notice
)
