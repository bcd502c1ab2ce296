"""Draw error against minutes flown, from what the benchmark printed.

python scripts/benchmark.py batteries > batteries.json
python scripts/benchmark.py workflow > workflow.json
python scripts/plot_minutes.py batteries.json workflow.json docs/pictures/error-by-minutes.png
"""

import argparse
import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("batteries", "workflow", "picture"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    lines = {
        "the default": json.loads(args.batteries.read_text())["batteries"]["default"]["places"],
        "--method paper": json.loads(args.workflow.read_text())["workflow"]["the paper's workflow"]["places"],
    }
    figure = Figure(figsize=(9, 3), layout="constrained")
    places = list(lines["the default"])
    panels = figure.subplots(1, len(places), sharex=True, sharey=True)
    for axes, place in zip(panels, places, strict=True):
        for label, figures in lines.items():
            axes.plot(*np.array(figures[place]["curve"], dtype=float).T, "o-", markersize=4, label=label)
        axes.set(title=place, xlabel="minutes flown")
        axes.grid(alpha=0.3)
    panels[0].set(ylabel="mean 3D error (m)", xlim=(0, None), ylim=(0, None))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(args.picture, dpi=90)


if __name__ == "__main__":
    main()
