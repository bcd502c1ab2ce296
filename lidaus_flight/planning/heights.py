"""The heights between which the drone flies."""

from dataclasses import dataclass
from typing import Self

from lidaus_flight.errors import PlanError
from lidaus_flight.settings.model import Explore, Mission

LOWEST_M = 0.3
SCOUTING_M = 0.4  # low enough for the level beams to meet furniture before the drone is over it
OVERSHOOT_M = 0.3  # the real firmware ends a climb up to 28 cm too high
LAMPS_M = 0.3


@dataclass(frozen=True)
class Heights:
    highest_m: float
    layers_m: tuple[float, ...]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, mission: Mission) -> Self:
        space, reach_m = mission.space, mission.drone.tof_reach_m
        ceiling_m, key = space.high_m[2], "space.size_m" if space.size_m else "space.ceiling_m"
        if ceiling_m < LOWEST_M + OVERSHOOT_M:
            raise PlanError(
                f"{key}: a ceiling at {ceiling_m:g} m is too low. "
                f"The drone needs {LOWEST_M:g} m below it and {OVERSHOOT_M:g} m above."
            )
        if space.solid:
            highest_m = min(ceiling_m - LAMPS_M, reach_m) - OVERSHOOT_M
        else:
            highest_m = min(ceiling_m - OVERSHOOT_M, reach_m)
        highest_m = round(max(highest_m, LOWEST_M), 6)
        stated = mission.explore.layers_m != Explore().layers_m  # the default layers are fitted to any room
        layers_m, notes = set(), []
        for asked_m in mission.explore.layers_m:
            if stated and asked_m > ceiling_m:
                raise PlanError(
                    f"explore.layers_m: {asked_m:g} m is above the ceiling ({ceiling_m:g} m in {key}). "
                    f"Lower it to {highest_m:g} or less."
                )
            if max(min(asked_m if stated else LOWEST_M, ceiling_m - OVERSHOOT_M), LOWEST_M) > reach_m + 1e-9:
                raise PlanError(
                    f"explore.layers_m: {asked_m:g} m is above the ToF height sensor's reach "
                    f"({reach_m:g} m, drone.tof_reach_m). Lower the layer."
                )
            safe_m = min(max(asked_m, LOWEST_M), highest_m)
            if safe_m != asked_m and mission.explore.gives("layers_m"):
                notes.append(f"The layer at {asked_m:g} m is flown at {safe_m:g} m, the nearest safe height.")
            layers_m.add(float(safe_m))
        return cls(highest_m, tuple(sorted(layers_m)), tuple(notes))
