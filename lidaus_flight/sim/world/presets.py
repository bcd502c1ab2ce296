"""How unkind the simulated world is. Sizes of noise are standard deviations."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    solid: bool = False  # walls, ceiling and furniture exist, and the ToF has a limited reach

    white_db: float = 0.0
    multipath_db: float = 0.0
    shadowing_db: float = 0.0
    device_db: float = 0.0
    lost_share: float = 0.0
    impossible_share: float = 0.0
    sensitivity_dbm: float = -math.inf
    advert_delay_ms: float = 0.0  # Bluetooth adds up to this much to each interval

    walk_m: float = 0.0  # in x and in y, for each root metre flown
    push_m: float = 0.0  # in z, for each root metre flown
    hover_walk_m: float = 0.0  # for each root second in the air
    walk_spread: float = 0.0  # of the logarithm of walk_m; this and the next five are drawn anew for each flight
    scale_error: float = 0.0
    heading_drift_deg_min: float = 0.0
    placement_m: float = 0.0
    placement_deg: float = 0.0
    windup: float = 0.0  # how much stronger the height integral is, at most

    tof_m: float = 0.007
    baro_m: float = 0.2
    baro_offset_m: float = 0.0
    baro_walk_m: float = 0.0  # for each root second
    spike_share: float = 0.0  # of voltage samples under load
    bounce: float = 0.0  # of an anchor, as a share of the height that it fell


PRESETS = {
    "paper": Preset(white_db=0.1, walk_m=0.05, push_m=0.03),
    # The channel's four parts, the drift and the height noise follow public recordings. The rest are assumptions.
    "indoor": Preset(
        solid=True,
        white_db=3.8,
        multipath_db=3.0,
        shadowing_db=2.7,
        device_db=2.5,
        lost_share=0.2,
        impossible_share=0.001,
        sensitivity_dbm=-96.0,
        advert_delay_ms=10.0,
        walk_m=0.04,
        walk_spread=0.5,
        hover_walk_m=0.005,
        scale_error=0.02,
        heading_drift_deg_min=2.0,
        placement_m=0.01,
        placement_deg=1.0,
        windup=1.5,
        baro_offset_m=0.5,
        baro_walk_m=0.015,
        spike_share=0.02,
        bounce=0.15,
    ),
}
