# LIDAUS Flight calibration: RSSI = beta - 10 alpha log10(distance / 1 m). Intervals are 95 %.
format: 1
alpha: 1.5051
beta: -61.86
receiver: drone
beacon: C0:00:00:00:00:01
method: least-squares
sigma_db: 5.183
alpha_interval:
- 0.642
- 2.368
beta_interval:
- -67.652
- -56.068
sigma_interval_db:
- 4.584
- 9.239
readings: 200
distances: 10
span_m:
- 0.3
- 8.0
virtual: true
