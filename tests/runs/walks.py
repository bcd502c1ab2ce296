"""A made-up walk through a 10 x 8 x 3 m room, as rows that a test can spoil and save."""

import numpy as np

DEVICES = {
    "C0:00:00:00:00:01": (2.0, 1.5, 0.8),
    "C0:00:00:00:00:02": (8.6, 2.2, 0.8),
    "C0:00:00:00:00:03": (4.5, 5.9, 0.8),
}
COLUMNS = ("time_s", "device", "rssi_dbm", "x_m", "y_m", "z_m")


def walk(devices=DEVICES, beta=-59.0, noise_db=3.0, step_m=0.25, seed=0):
    """Alpha is 2. Each row is a dict, and there is one for each device every half second."""
    rng, along_m = np.random.default_rng(seed), np.arange(0.5, 9.51, step_m)
    path_m = [(x_m, lane + 0.5, 1.2) for lane in range(8) for x_m in along_m[:: -1 if lane % 2 else 1]]
    rows = []
    for step, at_m in enumerate(path_m):
        for device, true_m in devices.items():
            rssi_dbm = rng.normal(beta - 20 * np.log10(np.linalg.norm(np.subtract(at_m, true_m))), noise_db)
            rows.append(
                dict(zip(COLUMNS, (step / 2, device, round(rssi_dbm), *np.round(at_m, 3).tolist()), strict=True))
            )
    return rows


def save(path, rows, columns=None, separator=","):
    """`columns` maps the keys to write to their headers."""
    columns = columns or {key: key for key in rows[0]}
    lines = [columns.values(), *([str(row[key]) for key in columns] for row in rows)]
    path.write_text("".join(separator.join(line) + "\n" for line in lines))
    return path
