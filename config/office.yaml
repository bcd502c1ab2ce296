# A furnished 9 x 7 m office with eight devices.
format: 1
space:
  size_m: [9, 7, 2.6]
  home_m: [0.5, 0.5]
  obstacles:
    - {min_m: [3.2, 3.2], max_m: [3.8, 3.8], height_m: 0.75}  # side table
    - {min_m: [5.6, 1.1], max_m: [7.2, 1.9], height_m: 0.75}  # desk
    - {min_m: [1.0, 6.3], max_m: [3.0, 7.0], height_m: 1.9}   # shelves
drone: {speed_m_s: 0.4, endurance_s: 240, magazine: 3}
path_loss: {alpha: 1.8, beta: -60}
simulation:
  preset: indoor
  advert_hz: 2
  devices:
    - {id: "C0:00:00:00:00:01", position_m: [2.0, 5.1, 0.0]}
    - {id: "C0:00:00:00:00:02", position_m: [7.7, 5.8, 0.0]}
    - {id: "C0:00:00:00:00:03", position_m: [4.4, 1.2, 0.0]}
    - {id: "C0:00:00:00:00:04", position_m: [3.5, 3.5, 0.75]}
    - {id: "C0:00:00:00:00:05", position_m: [6.9, 1.6, 0.75]}
    - {id: "C0:00:00:00:00:06", position_m: [1.2, 2.4, 0.0]}
    - {id: "C0:00:00:00:00:07", position_m: [5.6, 4.6, 0.0]}
    - {id: "C0:00:00:00:00:08", position_m: [8.8, 3.4, 1.3]}
