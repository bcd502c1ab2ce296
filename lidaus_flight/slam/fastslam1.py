"""FastSLAM 1.0: poses are drawn from the motion model, and every device is a landmark that weighs them."""

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.slam import range_ekf
from lidaus_flight.slam.particle_filter import ParticleFilter


class FastSlam1(ParticleFilter):
    def step(self, odometry_m: Floats, beacon: Ints, rssi_dbm: Floats, position_m: Floats) -> None:
        self._predict(odometry_m)
        ranges = self._observe(beacon, rssi_dbm, position_m)
        innovation, variance = self._update(ranges, self._radio_variance(ranges))
        self._weigh(range_ekf.log_likelihood(innovation, variance))
        self._resample()
