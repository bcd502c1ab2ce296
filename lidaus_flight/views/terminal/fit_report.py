"""A fit as `calibrate` prints it and stores it."""

from typing import Any

from lidaus_flight.ble.fit import Fit
from lidaus_flight.ble.fit_advice import advice
from lidaus_flight.ble.sweep import Sweep

_AVERAGES = (
    "These readings are averages, so the noise is only the scatter of the averages, and single readings scatter more. "
    "The intervals of alpha and beta count each average as one reading at one spot, however many went into it."
)
_ROWS = (
    ("alpha", "alpha", "alpha_interval", 3, ""),
    ("beta", "beta", "beta_interval", 2, "dBm at 1 m"),
    ("noise", "sigma_db", "sigma_interval_db", 2, "dB"),
)


def summarise(sweep: Sweep, fit: Fit) -> dict[str, Any]:
    """What `--json` prints. A calibration file holds the same keys, less the last three."""

    def rounded(key: str) -> list[float] | None:
        return [round(end, 3) for end in getattr(fit.intervals, key)] if fit.intervals else None

    return {
        "alpha": round(fit.model.alpha, 4),
        "beta": round(fit.model.beta, 3),
        "sigma_db": round(fit.sigma_db, 3),
        "alpha_interval": rounded("alpha"),
        "beta_interval": rounded("beta"),
        "sigma_interval_db": rounded("sigma_db"),
        "method": "robust" if fit.robust else "least-squares",
        "readings": fit.readings,
        "distances": len(fit.spots.distance_m),
        "span_m": [round(float(sweep.distance_m.min()), 3), round(float(sweep.distance_m.max()), 3)],
        "receiver": sweep.notes.get("receiver"),
        "beacon": sweep.notes.get("beacon"),
        "virtual": "virtual_seed" in sweep.notes,
        "averages": sweep.averages,
        "dropped": sweep.dropped,
        "warnings": [*sweep.warnings, *[_AVERAGES] * sweep.averages, *advice(fit)],
    }


def describe(summary: dict[str, Any]) -> str:
    lines = [
        "{method} fit of {readings} {rows} at {distances} distances, from {span_m[0]:g} to {span_m[1]:g} m".format(
            rows="averages" if summary["averages"] else "readings", **summary
        ).capitalize()
    ]
    for label, key, interval_key, digits, unit in _ROWS:
        line = f"  {label:5} {summary[key]:8.{digits}f} {unit:10}"
        if interval := summary[interval_key]:
            line += f"  95 % interval {interval[0]:.2f} to {interval[1]:.2f}"
            if key in summary.get("truth", ()):
                true = summary["truth"][key]
                line += f"  (true: {true:.2f}, {'inside' if interval[0] <= true <= interval[1] else 'outside'})"
        lines.append(line.rstrip())
    if summary["dropped"]:
        lines.append(f"Rows dropped as fillers, totals, impossible or incomplete: {summary['dropped']}.")
    return "\n".join(lines)
