"""The drone's own scanner as the bench's receiver. Nothing here arms or moves the drone."""

from typing import Self

from lidaus_flight.ble.identity import Advert, parse_payload
from lidaus_flight.clock import Clock
from lidaus_flight.drone import app_protocol
from lidaus_flight.drone.crazyflie import Drone
from lidaus_flight.errors import HardwareError
from lidaus_flight.settings.model import Mission, Space

_TURN_S = 0.05
_SILENT_S = 3.0
_IN_TRANSIT_S = 0.5  # an advert may wait this long on board before it is sent


class DroneReceiver:
    def __init__(self, uri: str | None, clock: Clock, beacon: str | None = None) -> None:
        """`uri` defaults to a mission's. Give `beacon` if it is a payload id, so that the app reports that id."""
        by_payload = (beacon,) if beacon and parse_payload(beacon) else None
        mission = Mission(space=Space(size_m=(1, 1, 1)), devices=by_payload)
        self._uri, self._clock = uri or mission.drone.uri, clock
        self._drone = Drone(mission, clock)

    def __enter__(self) -> Self:
        self._drone.connect(self._uri)
        try:
            if self._drone.pose.under_power:
                raise HardwareError("the drone's motors are turning. Land it first: the bench needs them off")
            deadline_s = self.now_s() + _SILENT_S
            while not (self._drone.app and self._drone.app.scanner_alive) and self.now_s() < deadline_s:
                self.listen(_TURN_S)
            if self._drone.app is None or self._drone.app.version != app_protocol.VERSION:
                raise HardwareError("the on-board app is missing or of another version. Flash it: see firmware_notes/")
            if not self._drone.app.scanner_alive:
                raise HardwareError("the drone's scanner module is silent. Check its wiring: see firmware_notes/")
        except BaseException:
            self._drone.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._drone.close()

    @property
    def dropped(self) -> int:
        return self._drone.impossible_readings

    def now_s(self) -> float:
        return self._clock.now_s()

    def listen(self, duration_s: float) -> list[Advert]:
        heard: list[Advert] = []
        start_s = self.now_s()
        while self.now_s() < start_s + duration_s:
            self._drone.heartbeat()
            self._clock.sleep(_TURN_S)
            self._drone.poll()
            heard += self._drone.adverts
        if self._drone.link.error or self._drone.telemetry_age_s > _SILENT_S:
            raise HardwareError(f"the link to {self._uri} is lost. Check that the drone is on and charged")
        return heard

    def placed(self, distance_m: float) -> None:
        self.listen(_IN_TRANSIT_S)
