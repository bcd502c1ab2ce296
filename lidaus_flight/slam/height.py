"""U-SLAM's step 1: a Kalman filter for height, on the barometer and the time-of-flight (ToF) sensor."""

import math

ACCELERATION_M2_S3 = 0.1  # spectral density
CLIMB_MEMORY_S = 2.0  # a climb does not go on for ever, so the speed decays when nothing measures it
BARO_SIGMA_M = 0.2
BARO_WANDER_M2_S = 0.015
BARO_LAG_S = 0.2
BARO_GATE_M = 1.0
PROP_WASH_M = 0.15  # below this the barometer reads up to 2 m low while the motors run
TOF_SIGMA_M = 0.008
TOF_REACH_M = 4.0
TOF_GATE_M = 0.2  # more than the drone can stray from its prediction between two samples
TOF_STALL_REPEATS = 5  # in the air, a working sensor's last digit keeps changing
TOF_GAP_S = 0.35  # after a longer silence the drone's own motion can explain a jump
JUMP_PERSISTS_S = 0.25
FASTEST_CLIMB_M_S = 2.0


class HeightFilter:
    """Height above the floor that the drone started on. The state is height z, climb rate v and barometer offset b."""

    def __init__(self) -> None:
        self.z_m = 0.0
        self._v = self._b = 0.0
        self._zz, self._vv, self._bb = 1.0, 0.1, 0.0  # the covariance, written out for speed
        self._zv = self._zb = self._vb = 0.0
        self._time_s: float | None = None
        self._baro_surprise_m: float | None = None  # the innovation, smoothed over a few samples
        self._furniture_m = 0.0
        self._range_m = math.nan
        self._repeats = 0
        self._heard_s = self._trusted_s = -math.inf
        self._jump: tuple[float, float] | None = None  # when the ToF left the prediction, and by how much

    @property
    def sigma_m(self) -> float:
        return math.sqrt(self._zz)

    @property
    def tof_step_m(self) -> float:
        """The size of a sudden, lasting jump in the ToF, as over furniture. 0 again once the ToF has jumped back."""
        return abs(self._furniture_m)

    def update_baro(self, time_s: float, asl_m: float) -> None:
        if not math.isfinite(asl_m):
            return
        self._predict(time_s)
        if self._baro_surprise_m is None:
            self._b, self._baro_surprise_m = asl_m - self.z_m, 0.0
            self._bb, self._zb, self._vb = self._zz + BARO_SIGMA_M**2, -self._zz, -self._zv
            return
        surprise_m = asl_m - (self.z_m - BARO_LAG_S * self._v + self._b)
        self._baro_surprise_m += 0.5 * (surprise_m - self._baro_surprise_m)
        washed = self.z_m < PROP_WASH_M and surprise_m < -2 * BARO_SIGMA_M
        variance = BARO_SIGMA_M**2
        if washed or abs(surprise_m) > BARO_GATE_M:
            variance *= 1000  # not dropped, so that a lasting change of pressure is learnt in the end
        z = self._zz - BARO_LAG_S * self._zv + self._zb
        v = self._zv - BARO_LAG_S * self._vv + self._vb
        b = self._zb - BARO_LAG_S * self._vb + self._bb
        self._correct(surprise_m, z, v, b, z - BARO_LAG_S * v + b + variance)

    def update_tof(self, time_s: float, range_m: float) -> None:
        if not 0 <= range_m <= TOF_REACH_M:
            return
        self._repeats = self._repeats + 1 if range_m == self._range_m else 0
        if self._repeats >= TOF_STALL_REPEATS and range_m > PROP_WASH_M:
            return
        self._predict(time_s)
        smooth = abs(range_m - self._range_m) < 0.05 + FASTEST_CLIMB_M_S * (time_s - self._heard_s)
        self._range_m, self._heard_s = range_m, time_s
        surprise_m = range_m + self._furniture_m - self.z_m
        if abs(surprise_m) > TOF_GATE_M:
            if self._jump is None or not smooth:
                self._jump = time_s, surprise_m
            if time_s - self._jump[0] < JUMP_PERSISTS_S:
                return
            self._explain_jump(*self._jump)
            surprise_m = range_m + self._furniture_m - self.z_m
            self._zz += surprise_m**2
        self._jump, self._trusted_s = None, time_s
        self._correct(surprise_m, self._zz, self._zv, self._zb, self._zz + TOF_SIGMA_M**2)

    def _explain_jump(self, began_s: float, jump_m: float) -> None:
        """Put a lasting jump down to furniture, unless the drone may really have moved that far."""
        baro_m = self._baro_surprise_m or 0.0
        shared = abs(baro_m) > 3 * BARO_SIGMA_M and abs(baro_m - jump_m) < abs(jump_m) / 2
        if began_s - self._trusted_s < TOF_GAP_S and not shared:
            self._furniture_m -= jump_m
            if abs(self._furniture_m) < TOF_GATE_M:
                self._furniture_m = 0.0

    def _predict(self, time_s: float) -> None:
        if self._time_s is None:
            self._time_s = time_s
        dt = time_s - self._time_s
        if dt <= 0:
            return
        self._time_s = time_s
        keep = math.exp(-dt / CLIMB_MEMORY_S)
        reach = CLIMB_MEMORY_S * (1 - keep)
        noise = ACCELERATION_M2_S3 * reach
        self.z_m += reach * self._v
        self._v *= keep
        self._zz += reach * (2 * self._zv + reach * self._vv) + noise * reach * dt / 3
        self._zv = keep * (self._zv + reach * self._vv) + noise * reach / 2
        self._zb += reach * self._vb
        self._vv = keep * keep * self._vv + noise
        self._vb *= keep
        self._bb += BARO_WANDER_M2_S * dt

    def _correct(self, surprise_m: float, z: float, v: float, b: float, variance: float) -> None:
        """The Kalman update, where (z, v, b) is P H' and `variance` is H P H' + R."""
        gain_z, gain_v, gain_b = z / variance, v / variance, b / variance
        self.z_m = max(self.z_m + gain_z * surprise_m, 0.0)
        self._v += gain_v * surprise_m
        self._b += gain_b * surprise_m
        self._zz -= gain_z * z
        self._zv -= gain_z * v
        self._zb -= gain_z * b
        self._vv -= gain_v * v
        self._vb -= gain_v * b
        self._bb -= gain_b * b
