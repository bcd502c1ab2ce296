# A mission for a real Crazyflie. Measure your room into `space` and set `drone.uri`; the rest can wait.
# Only space.size_m is required. Outside `space`, each value shown is the default.
# Lengths are in metres from one floor corner: looking along +x, +y is to the left and +z is up.
format: 1

space:
  size_m: [6, 5, 2.5]      # x, y, and the height of the ceiling
  home_m: [0.7, 0.7]       # the take-off mark; the drone starts every sortie on it, facing +x
  obstacles:               # list all furniture, however low: the drone flies round it, never over it
    - {min_m: [2.4, 2.1], max_m: [3.6, 2.9], height_m: 0.75}  # a table; replace it with your own
  # floor_plan: floor.png  # an image that spans size_m exactly, shown under the report's map

# The planner chooses the route, the heights and the anchors, and stops when more flying would buy little.
# A key that you give here takes that choice from it. These values are examples, not defaults.
# explore:
#   cell_m: 2              # fly every line of a grid with this much between its lines
#   layers_m: [0.4, 1.4]   # fly such a grid at each of these heights
#   margin_m: 0.5          # never come nearer to a wall
# search:
#   good_radius_m: 0.6     # seek each device until its 95 % radius is this small
#   tries: 4               # but visit it no more often than this; 0 skips the search
#   anchor_spacing_m: 2    # drop an anchor beacon this often on the way; null drops none

drone:
  uri: "radio://0/55/2M/E7E7E7E7E7"  # dongle/channel/rate/address; set the drone to the same channel
  speed_m_s: 0.4
  endurance_s: 300         # time a hover with your real load: a brushed Crazyflie 2.1 may last only 180 s
  batteries: null          # the most sorties to fly; null: as many as pay
  magazine: 4              # anchors that it can carry, where any are needed; 0 if there is no release mechanism
  multiranger: true        # false without that deck: the drone then sees no walls, and sorties are kept short

release:                   # the deck parameter that drops an anchor
  parameter: servo.servoAngle
  closed: 90               # must equal servo.servoIdle, where the servo goes at every boot
  open: [150]
  hold_s: 0.6

anchors:
  uuid: 4c494441-5553-4e43-8852-000000000001  # set your anchors to this iBeacon UUID, each with its own minor
  stock: null              # how many you have in all; null: enough

safety:
  # clearance_m: 0.5       # never come nearer to furniture. Left out, doors of 0.8 m are flown slowly
  reserve: 0.1             # the share of endurance_s that is never planned

# RSSI = beta - 10 alpha log10(distance). Measure your own with `lidaus calibrate`, then replace
# both numbers with its file, as in `calibration: calibration.yaml`.
path_loss:
  alpha: 1.8
  beta: -60

# To look for certain devices only, list them, in quotes. Otherwise all that are heard are located.
# devices: ["C0:00:00:00:00:01", "C0:00:00:00:00:02"]

simulation:                # for `lidaus dry-run` and `lidaus sim`; a real flight ignores it
  preset: indoor
  random_devices: 8
