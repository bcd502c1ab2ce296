format: 1
space: {size_m: [3.4, 3.0, 2.4]}
drone: {speed_m_s: 0.7, magazine: 1}
devices: ["C0:00:00:00:00:01"]
path_loss: {calibration: calibration.yaml}
simulation:
  devices: [{id: "C0:00:00:00:00:01", position_m: [2.7, 1.9, 0.6]}]
