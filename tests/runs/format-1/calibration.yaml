# LIDAUS Flight calibration: RSSI = beta - 10 alpha log10(distance / 1 m). Intervals are 95 %.
format: 1
alpha: 2.0167
beta: -57.177
receiver: drone
method: least-squares
sigma_db: 5.309
alpha_interval:
- 1.113
- 2.92
beta_interval:
- -65.558
- -48.796
sigma_interval_db:
- 5.151
- 6.58
readings: 1620
distances: 64
span_m:
- 1.25
- 16.62
virtual: false
