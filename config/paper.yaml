# The paper's simulated scene: 40 x 40 x 3 m, ten devices, no walls, no battery. For dry runs only.
# It states the paper's own grid, layers and anchors. Take those keys out to let the planner choose.
format: 1
space:
  size_m: [40, 40, 3]
  home_m: [0, 0]
  solid: false
explore: {cell_m: 10, layers_m: [0.3, 1, 2, 2.7], margin_m: 0}  # 0 m and 3 m become the safe heights
search: {anchor_spacing_m: 4}
drone: {speed_m_s: 1, endurance_s: null, magazine: null}
path_loss: {alpha: 2, beta: -46.4}
simulation:
  preset: paper
  advert_hz: 1  # at 1 m/s, one reading for each metre
  random_devices: 10
