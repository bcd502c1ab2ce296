"""Between the firmware's coordinates, which start wherever its estimate was reset, and the floor's."""

LIFTED_M = 0.08  # the Flow deck cannot follow the floor from lower down


class Frame:
    def __init__(self, home_m: tuple[float, float]) -> None:
        self._home_m = self._origin_m = home_m
        self._pinned_m: tuple[float, float] | None = None

    def reset(self) -> None:
        """Take the firmware's origin to be the home mark."""
        self._origin_m, self._pinned_m = self._home_m, None

    def pin(self, at_m: tuple[float, float]) -> None:
        """The drone stands there until it lifts off, however its estimate wanders meanwhile."""
        self._pinned_m = at_m

    def unpin(self) -> None:
        self._pinned_m = None

    def follow(self, x_m: float, y_m: float, z_m: float) -> tuple[float, float]:
        """Take in the firmware's newest estimate, and return it in the floor's coordinates."""
        if self._pinned_m is not None:
            self._origin_m = self._pinned_m[0] - x_m, self._pinned_m[1] - y_m
            if z_m > LIFTED_M:
                self.unpin()
        return x_m + self._origin_m[0], y_m + self._origin_m[1]

    def to_firmware(self, x_m: float, y_m: float) -> tuple[float, float]:
        return x_m - self._origin_m[0], y_m - self._origin_m[1]
