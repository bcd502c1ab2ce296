# A flat of 8.5 x 6 m: a living room, and a bedroom and a study behind doors. `lidaus dry-run` flies it when given no
# file. An inner wall is an obstacle as high as the ceiling, and a door is the gap between two of them.
format: 1
space:
  size_m: [8.5, 6, 2.5]
  home_m: [3.6, 0.8]
  obstacles:
    - {min_m: [4.8, 0], max_m: [4.9, 1.4], height_m: 2.5}
    - {min_m: [4.8, 2.3], max_m: [4.9, 3.7], height_m: 2.5}
    - {min_m: [4.8, 4.55], max_m: [4.9, 6], height_m: 2.5}
    - {min_m: [4.9, 2.95], max_m: [8.5, 3.05], height_m: 2.5}
    - {name: sofa, min_m: [0, 0.6], max_m: [0.9, 2.7], height_m: 0.8}
    - {name: table, min_m: [1.7, 3.2], max_m: [2.9, 4.0], height_m: 0.75}
    - {name: worktop, min_m: [0, 5.4], max_m: [3.4, 6], height_m: 0.9}
    - {name: bed, min_m: [7.1, 4.0], max_m: [8.5, 6], height_m: 0.55}
    - {name: desk, min_m: [7.8, 0.3], max_m: [8.5, 1.9], height_m: 0.75}
drone: {endurance_s: 240}
simulation:
  devices:
    - {id: "C0:00:00:00:00:01", position_m: [0.6, 1.9, 0.82]}
    - {id: "C0:00:00:00:00:02", position_m: [2.5, 3.5, 0.78]}
    - {id: "C0:00:00:00:00:03", position_m: [1.1, 5.6, 0.93]}
    - {id: "C0:00:00:00:00:04", position_m: [7.4, 4.6, 0.58]}
    - {id: "C0:00:00:00:00:05", position_m: [5.9, 5.95, 1.5]}
    - {id: "C0:00:00:00:00:06", position_m: [6.4, 0.4, 0.03]}
