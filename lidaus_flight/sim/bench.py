"""The virtual bench: a few beacons in the `indoor` channel, for a rehearsal without hardware."""

import math
import time

import numpy as np

from lidaus_flight.ble.identity import Advert
from lidaus_flight.ble.path_loss import PathLoss, is_possible
from lidaus_flight.sim.world.presets import PRESETS

# Address, rotating, payload id, name, adverts a second.
_SENDERS = (
    ("C0:00:00:00:00:01", False, "ibeacon:4c494441-5553-4e43-8852-000000000001:1:1", "Anchor 1", 5.0),
    ("C0:00:00:00:00:02", False, "eddystone:00112233445566778899:000000000002", "Key tag", 2.0),
    ("C0:00:00:00:00:03", False, None, "Thermometer", 1.0),
    ("5A:00:00:00:00:04", True, None, "Phone", 3.0),
)
_START_M = (1.0, 4.0, 6.0, 8.0)
_CHANNEL = PRESETS["indoor"]
_MULTIPATH_M, _SHADOWING_M = 0.1, 2.0
_WAVES = 200


class VirtualBench:
    """The seed fixes each beacon's true curve, and the gain or loss at each place. Once placed, all move together."""

    def __init__(self, seed: int, speed: float = math.inf) -> None:
        self.dropped = 0
        self._speed = speed
        self._now_s = 0.0
        self._rng = rng = np.random.default_rng(seed)
        self._models = [PathLoss(rng.uniform(1.6, 2.6), rng.uniform(-64, -54)) for _ in _SENDERS]
        self._next_s = [rng.uniform(0, 1 / sender[-1]) for sender in _SENDERS]
        # Multipath and shadowing along the bench, each a sum of random waves.
        self._per_m = rng.normal(size=(2, _WAVES)) * np.sqrt(2) / [[_MULTIPATH_M], [_SHADOWING_M]]
        self._phase = rng.uniform(0, 2 * np.pi, (2, _WAVES))
        self._mean_dbm = [self._mean_at(model, at_m) for model, at_m in zip(self._models, _START_M, strict=True)]

    def truth(self, beacon: str) -> dict[str, float]:
        """What a calibration of this beacon should find."""
        model = self._models[[sender[0] for sender in _SENDERS].index(beacon)]
        sigma_db = math.hypot(_CHANNEL.white_db, _CHANNEL.multipath_db, _CHANNEL.shadowing_db)
        return {"alpha": model.alpha, "beta": model.beta, "sigma_db": sigma_db}

    def now_s(self) -> float:
        return self._now_s

    def placed(self, distance_m: float) -> None:
        self._mean_dbm = [self._mean_at(model, distance_m) for model in self._models]

    def listen(self, duration_s: float) -> list[Advert]:
        if math.isfinite(self._speed):
            time.sleep(duration_s / self._speed)
        self._now_s += duration_s
        rng, heard = self._rng, []
        for i, (address, rotating, payload, name, rate_hz) in enumerate(_SENDERS):
            while (time_s := self._next_s[i]) <= self._now_s:
                self._next_s[i] += 1 / rate_hz + rng.uniform(0, _CHANNEL.advert_delay_ms / 1000)
                rssi_dbm = round(rng.normal(self._mean_dbm[i], _CHANNEL.white_db))
                if rng.random() < _CHANNEL.lost_share or rssi_dbm < _CHANNEL.sensitivity_dbm:
                    continue
                if rng.random() < _CHANNEL.impossible_share or not is_possible(rssi_dbm):
                    self.dropped += 1
                else:
                    heard.append(Advert(time_s, address, rotating, payload, name, rssi_dbm))
        return sorted(heard, key=lambda advert: advert.time_s)

    def _mean_at(self, model: PathLoss, distance_m: float) -> float:
        fields = np.cos(self._per_m * distance_m + self._phase).sum(axis=1) * np.sqrt(2 / _WAVES)
        return float(model.rssi_dbm(distance_m) + fields @ (_CHANNEL.multipath_db, _CHANNEL.shadowing_db))
