"""Recording a sweep so that an interruption loses nothing."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from lidaus_flight.ble.sweep import FORMAT, HEADER, TITLE, Sweep
from lidaus_flight.files.atomic import write_atomically


class SweepRecorder:
    """Keeps a sweep's file up to date, reading by reading. The file exists whenever there is a reading."""

    def __init__(self, path: Path, notes: Mapping[str, str], earlier: Sweep | None = None) -> None:
        self.path = path
        self._notes = notes
        self._rows: list[tuple[float, float]] = []
        self._appendable = False  # an earlier file may have been saved again in another encoding
        if earlier:
            self._rows = list(zip(earlier.distance_m.tolist(), earlier.rssi_dbm.tolist(), strict=True))

    def distances_m(self) -> list[float]:
        """In the order in which they were first measured."""
        return list(dict.fromkeys(distance_m for distance_m, _ in self._rows))

    def at(self, distance_m: float) -> list[float]:
        return [rssi_dbm for at_m, rssi_dbm in self._rows if at_m == distance_m]

    def add(self, distance_m: float, rssi_dbm: Sequence[float], *, replace: bool = False) -> None:
        """With `replace`, the earlier readings at this distance go, but only once there is a new one."""
        if not rssi_dbm:
            return
        rows = [(distance_m, value) for value in rssi_dbm]
        if replace:
            self._rows = [row for row in self._rows if row[0] != distance_m]
        self._rows += rows
        if self._appendable and not replace:
            with self.path.open("ab") as stream:
                stream.write(_lines(rows).encode())
        else:
            notes = "".join(f"# {key}: {value}\n" for key, value in {"format": FORMAT, **self._notes}.items())
            write_atomically(self.path, f"{TITLE}\n{notes}{HEADER}\n{_lines(self._rows)}")
            self._appendable = True


def _lines(rows: Sequence[tuple[float, float]]) -> str:
    return "".join(f"{distance_m!r},{rssi_dbm:g}\n" for distance_m, rssi_dbm in rows)
