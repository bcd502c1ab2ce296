"""Dry runs of a small room, with a scripted operator and a watch on the virtual drone's truth."""

from dataclasses import dataclass, field

from lidaus_flight.events import Notice
from lidaus_flight.flight.console import Unwatched
from lidaus_flight.jobs import dry_run
from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.sim.faults import parse_fault

DEVICES = {"C0:00:00:00:00:01": (3.3, 2.4, 0.3), "C0:00:00:00:00:02": (0.9, 2.3, 0.8)}
ROOM = {
    "space": {"size_m": [4, 3, 2.5]},
    "explore": {"cell_m": 3, "layers_m": [0.8]},
    "search": {"tries": 1, "anchor_spacing_m": 1.5},
    "drone": {"speed_m_s": 0.5},
    "simulation": {"devices": [{"id": name, "position_m": at} for name, at in DEVICES.items()]},
}


def room(**sections):
    merged = {name: ROOM[name] | keys if name in ROOM else keys for name, keys in sections.items()}
    return Mission.model_validate(ROOM | merged)


class Operator(Unwatched):
    """Calls each scripted function with the virtual drone, so many seconds after the first take-off."""

    def __init__(self, script=()):
        self.script, self.notices, self.snapshots, self.path_m, self.drone = list(script), [], [], [], None

    def show(self, snapshot):
        self.snapshots.append(snapshot)

    def notify(self, notice):
        self.notices.append(notice)

    def request(self):
        flown_s = self.drone.time_s - self.drone.first_take_off_ms / 1000
        self.path_m.append((flown_s, *self.drone.position_m))
        if self.script and flown_s >= self.script[0][0]:
            return self.script.pop(0)[1](self.drone)
        return None


@dataclass
class Flown:
    results: object
    folder: object
    operator: Operator
    events: list = field(init=False)

    def __post_init__(self):
        self.truth, self.events = self.folder.truth(), self.folder.journal().events
        self.actions = {e.trigger: e.action for e in self.of(Notice) if e.trigger}
        self.said = "\n".join(notice.text for notice in self.operator.notices)
        self.end_m = self.operator.drone.position_m

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def unharmed(self):
        return (self.truth.landed, self.truth.falls, self.truth.collisions) == (True, 0, 0)

    @property
    def last_aloft_s(self):
        return max(time_s for time_s, _, _, z_m in self.operator.path_m if z_m > 0.02)


def fly(out, monkeypatch, *faults, script=(), method="paper", seed=0, resume=False, **sections):
    operator = Operator(script)

    def watched(*args):
        operator.drone = VirtualCrazyflie(*args)
        return operator.drone

    monkeypatch.setattr(dry_run, "VirtualCrazyflie", watched)
    run = dry_run.prepare(room(**sections), out, method, seed, resume)
    return Flown(dry_run.fly_virtually(run, [parse_fault(text) for text in faults], operator), run.folder, operator)
