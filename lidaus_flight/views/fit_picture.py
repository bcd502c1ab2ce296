"""A picture of a fit and its residuals."""

import io

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from lidaus_flight.ble.fit import Fit
from lidaus_flight.ble.sweep import Sweep

_MAX_DOTS = 20_000
_READING, _SPOT, _CURVE = "#8fa6bd", "#12395f", "#c8501e"


def draw_fit(sweep: Sweep, fit: Fit) -> bytes:
    """As PNG."""
    figure = Figure(figsize=(8, 6), dpi=110, layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    every = len(sweep.distance_m) // _MAX_DOTS + 1
    distance_m, rssi_dbm, spots = sweep.distance_m[::every], sweep.rssi_dbm[::every], fit.spots
    ends_m = np.array([spots.distance_m[0] / 1.1, spots.distance_m[-1] * 1.1])
    for axes, curve_share in ((above, 1.0), (below, 0.0)):
        at_ends, at_spots, at_readings = (fit.model.rssi_dbm(at) for at in (ends_m, spots.distance_m, distance_m))
        line = curve_share * at_ends
        axes.fill_between(ends_m, line - fit.sigma_db, line + fit.sigma_db, color=_CURVE, alpha=0.1, label="noise")
        axes.plot(distance_m, rssi_dbm - (1 - curve_share) * at_readings, ".", color=_READING, ms=4, label="reading")
        means = spots.residual_db + curve_share * at_spots
        axes.plot(spots.distance_m, means, "o", color=_SPOT, ms=5, label="mean at one distance")
        axes.plot(ends_m, line, color=_CURVE, label="robust fit" if fit.robust else "least-squares fit")
        axes.grid(alpha=0.3)
    above.set(
        ylabel="RSSI (dBm)",
        title=f"alpha {fit.model.alpha:.2f}, beta {fit.model.beta:.1f} dBm, noise {fit.sigma_db:.1f} dB",
    )
    above.legend()
    below.set(xscale="log", xlabel="Distance (m)", ylabel="Residual (dB)")
    below.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    below.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    below.xaxis.set_minor_formatter(NullFormatter())
    stream = io.BytesIO()
    figure.savefig(stream, format="png")
    return stream.getvalue()
