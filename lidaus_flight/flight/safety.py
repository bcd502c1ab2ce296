"""The safety table: every trigger, and what the drone does about it. docs/safety.md has the same rows."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, IntEnum, auto

from lidaus_flight.flight.console import Request
from lidaus_flight.flight.vitals import Vitals


class Action(IntEnum):
    NOTE = 0  # tell the operator, and fly on
    HOLD = 1  # stop and hover while it lasts
    RETURN = 2  # fly home and land
    LAND = 3  # land here
    CUT = 4  # motors off


class Then(Enum):
    GO_ON = auto()  # after a landing: take off again from there, if all is well
    NEXT_SORTIE = auto()
    STOP = auto()  # the run is aborted, and --resume continues it


@dataclass(frozen=True)
class Rule:
    trigger: str
    after_s: float  # how long the test must hold
    action: Action
    then: Then
    test: Callable[[Vitals], bool]


def never(_: Vitals) -> bool:
    """The test of a rule that no gauge fires: the take-off or the course invokes it."""
    return False


NOTE, HOLD, RETURN, LAND, CUT = Action
GO_ON, NEXT_SORTIE, STOP = Then

# fmt: off
RULES = (  # gravest first
    Rule("operator-cut",     0,   CUT,    STOP,        lambda v: v.request is Request.CUT),
    Rule("tumble",           0,   CUT,    STOP,        lambda v: v.tumbled),
    Rule("locked",           0,   CUT,    STOP,        lambda v: v.locked),
    Rule("laptop-slept",     0,   LAND,   STOP,        lambda v: v.slept),
    Rule("reboot",           0,   LAND,   STOP,        lambda v: v.rebooted),
    Rule("loop-stalled",     0,   LAND,   STOP,        lambda v: v.heartbeat_missed),
    Rule("exception",        0,   LAND,   STOP,        lambda v: v.error is not None),
    Rule("operator-land",    0,   LAND,   STOP,        lambda v: v.request is Request.LAND),
    Rule("usb-cable",        0,   LAND,   STOP,        lambda v: v.on_cable),
    Rule("tof-lost",         0,   LAND,   STOP,        lambda v: v.tof_lost),
    Rule("flow-lost",        0.2, LAND,   STOP,        lambda v: v.flow_lost),
    Rule("diverging",        0.1, LAND,   STOP,        lambda v: v.diverging),
    Rule("ranger-stalled",   0,   LAND,   STOP,        lambda v: v.ranger_stalled),
    Rule("ranger-blind",     40,  LAND,   STOP,        lambda v: v.ranger_blind),
    Rule("off-the-map",      4,   LAND,   STOP,        lambda v: v.misfit > 0.6),
    Rule("astray",           1,   LAND,   STOP,        lambda v: v.obstructed and v.sigma_m > 0.28),
    Rule("turned",           0,   LAND,   STOP,        never),
    Rule("ceiling",          0,   LAND,   STOP,        lambda v: v.headroom_m < 0.1),
    Rule("trapped",          25,  LAND,   STOP,        lambda v: v.obstructed),
    Rule("refused",          1,   LAND,   STOP,        lambda v: v.not_obeyed),
    Rule("no-lift",          0,   LAND,   STOP,        never),
    Rule("battery-critical", 0,   LAND,   NEXT_SORTIE, lambda v: v.battery_critical),
    Rule("link-lost",        0,   LAND,   GO_ON,       lambda v: v.telemetry_age_s > 1.5 or v.app_is_landing),
    Rule("operator-return",  0,   RETURN, STOP,        lambda v: v.request is Request.RETURN),
    Rule("geofence",         0.2, RETURN, STOP,        lambda v: v.outside_fence),
    Rule("blocked",          12,  RETURN, STOP,        lambda v: v.obstructed),
    Rule("tof-step",         4,   RETURN, STOP,        lambda v: v.over_furniture),
    Rule("scanner-dead",     8,   RETURN, STOP,        lambda v: v.scanner_silent),
    Rule("disk-full",        0,   RETURN, STOP,        lambda v: v.disk_error is not None),
    Rule("battery-low",      0,   RETURN, NEXT_SORTIE, lambda v: v.battery_low),
    Rule("drifting",         0,   RETURN, NEXT_SORTIE, lambda v: v.walk_m > 0.22),
    Rule("lost",             0,   RETURN, NEXT_SORTIE, never),
    Rule("out-of-time",      0,   RETURN, NEXT_SORTIE, lambda v: v.spare_s < 0),
    Rule("out-of-range",     0,   RETURN, NEXT_SORTIE, lambda v: v.spare_m < -1),
    Rule("telemetry-stale",  0,   HOLD,   GO_ON,       lambda v: v.telemetry_age_s > 0.5),
    Rule("ranger-repeats",   0,   HOLD,   GO_ON,       lambda v: v.ranger_suspect),
    Rule("too-close",        0,   HOLD,   GO_ON,       lambda v: v.too_close),
    Rule("scanner-silent",   0,   HOLD,   GO_ON,       lambda v: v.scanner_silent and not v.homeward),
    Rule("paused",           0,   HOLD,   GO_ON,       lambda v: v.paused and not v.homeward),
    Rule("surprise",         0,   NOTE,   GO_ON,       never),
    Rule("furniture",        0,   NOTE,   GO_ON,       never),
    Rule("anchor-stuck",     0,   NOTE,   GO_ON,       lambda v: v.anchor_stuck),
)
# fmt: on

RULE = {rule.trigger: rule for rule in RULES}
TRACK_SPOILERS = {"tumble", "locked", "reboot", "tof-lost", "flow-lost", "diverging"}  # later positions are worthless
HURRY = {"flow-lost", "diverging", "ceiling"}
SPENT = {"out-of-time", "out-of-range"}  # no fault: the sortie has used what it had
RETRACE = {"blocked", "tof-step"}  # the map is wrong, so go home the way the drone came

ADVICE = {
    "operator-cut": "the operator cut the motors. Switch the drone off and on",
    "tumble": "the drone tumbled. Inspect it, then switch it off and on",
    "locked": "the firmware locked the motors. Switch the drone off and on",
    "laptop-slept": "this computer went to sleep, so nothing takes off again. Keep it awake, and go on with --resume",
    "usb-cable": "the USB cable is attached. Unplug it from the drone, and fly over the Crazyradio",
    "ranger-stalled": "the Multi-ranger has stalled and repeats its distances. Switch the drone off and on",
    "ranger-repeats": "the Multi-ranger repeats its distances, so the drone waits for new ones",
    "ranger-blind": "the Multi-ranger sees nothing where the map has a surface. Clean it, or shade the room",
    "astray": "something came close while the drone was unsure of its place. Put all furniture on the map",
    "off-the-map": "what the rangers see does not fit the map. Check the floor's outline and the home mark",
    "turned": "the drone did not face the way it should when it took off",
    "lost": "the rangers find too little to hold the position by, so the drone turns back",
    "surprise": "the drone goes round something that is not on the map",
    "furniture": "the drone backed away from furniture that is not on the map",
    "no-lift": "the drone does not lift. Weigh it and set drone.mass_g, or carry less. Check the propellers too",
    "reboot": "the drone restarted in flight. Inspect it and its battery connector",
    "loop-stalled": "the flight loop missed its heartbeat. Close other programs, and keep this computer awake",
    "exception": "a fault in LIDAUS Flight",
    "operator-land": "stopped by the operator",
    "tof-lost": "the height sensor has failed. Clean the Flow deck, shade the floor, or fly lower",
    "flow-lost": "the Flow deck lost the floor. It needs light and a matt, textured surface",
    "diverging": "the position estimate is running away. Check the floor's texture, the light and the payload",
    "ceiling": "too near the ceiling, or something above. Lower explore.layers_m",
    "trapped": "something stays close, and the way home is not clear",
    "refused": "the firmware refuses commands. Switch the drone off and on",
    "battery-critical": "the battery is critical",
    "link-lost": "the link is lost, and the on-board app lands the drone. Move the Crazyradio nearer",
    "operator-return": "called home by the operator",
    "geofence": "the drone left the space. Check the floor's outline and the home mark",
    "blocked": "there is no way past something. Move it or map it. If it is a wall, check the home mark",
    "tof-step": "the drone could not back away from furniture below it. Add that to space.obstacles",
    "scanner-dead": "the BLE scanner has stopped. Check its wiring and power",
    "disk-full": "the run cannot be written. Free some disk space",
    "battery-low": "the battery is low",
    "drifting": "the drone drifts too fast for its clearance. Give the Flow deck more light or a textured floor",
    "out-of-time": "there is just time to get home",
    "out-of-range": "without a Multi-ranger, the drift allows no more in this sortie",
    "telemetry-stale": "telemetry is late",
    "too-close": "something is close",
    "scanner-silent": "the BLE scanner is silent",
    "paused": "paused by the operator",
    "anchor-stuck": "an anchor did not fall, so no more are dropped in this sortie. Check the release mechanism",
}


class Watch:
    """Which rules hold now, each for long enough."""

    def __init__(self) -> None:
        self._since_s: dict[str, float] = {}

    def firing(self, vitals: Vitals, now_s: float) -> list[Rule]:
        self._since_s = {rule.trigger: self._since_s.get(rule.trigger, now_s) for rule in RULES if rule.test(vitals)}
        return [RULE[trigger] for trigger, since_s in self._since_s.items() if now_s - since_s >= RULE[trigger].after_s]
