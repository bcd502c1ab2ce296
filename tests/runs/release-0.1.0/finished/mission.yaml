format: 1
space:
  size_m: [3.4, 3.0, 2.4]
  home_m: [0.5, 0.5]
  obstacles: []
  floor_plan: null
explore:
  cell_m: 2.0
  layers_m: [0.4, 1.4]
  margin_m: 0.5
search: {anchor_spacing_m: 2.0, grid_m: 1.0, square_m: 1.0, found_distance_m: 1.7, found_readings: 3, tries: 4, good_radius_m: 0.6,
  selective_replay: true}
drone: {uri: 'radio://0/55/2M/E7E7E7E7E7', speed_m_s: 0.7, endurance_s: 300.0, magazine: 1, multiranger: true, tof_reach_m: 2.9}
release:
  parameter: servo.servoAngle
  closed: 90.0
  open: [150.0]
  close_after: true
  hold_s: 0.6
  height_m: 0.3
anchors: {uuid: 4c494441-5553-4e43-8852-000000000001, stock: null}
safety: {clearance_m: 0.5, reserve: 0.1, takeoff_v: 3.8, takeoff_flow_quality: 20, takeoff_clear_m: 0.22, low_v: 3.25, critical_v: 3.05}
scanner: drone
devices: ['C0:00:00:00:00:01']
path_loss:
  alpha: 1.5051
  beta: -61.86
  receiver: null
  anchors: null
  devices: {}
simulation:
  preset: indoor
  advert_hz: 2.0
  noise_db: null
  devices:
  - id: C0:00:00:00:00:01
    position_m: [2.7, 1.9, 0.6]
  random_devices: 8
  bystanders: 0
  unmapped: []
  path_loss: null
  battery_s: null
  airframe: brushed
  flow: true
  app: true
  servo: true
  servo_idle: null
  uptime_s: 0.0
