"""The errors that a user sees as one message, without a traceback."""


class LidausError(Exception):
    """Base of every error that LIDAUS Flight raises on purpose."""

    exit_code = 1


class InputError(LidausError):
    """A file or an argument is wrong. The message names the file, the place and the cause."""

    exit_code = 2


class PlanError(InputError):
    """A mission file is well formed but cannot be flown. The message says what to change."""

    def __init__(self, message: str, place_m: tuple[float, float] | None = None) -> None:
        super().__init__(message)
        self.place_m = place_m  # where on the floor the trouble is, if it has a place


class HardwareError(LidausError):
    """The drone, its radio or a Bluetooth adapter failed. The message says what to check."""
