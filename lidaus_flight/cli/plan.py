"""Work out a mission's route, sorties, minutes, anchors and accuracy, and draw it."""

import argparse
import json
import math
from pathlib import Path
from typing import TYPE_CHECKING

from lidaus_flight.cli._runs import add_batteries, add_method, planning
from lidaus_flight.errors import InputError
from lidaus_flight.files.printable import printable

if TYPE_CHECKING:
    from lidaus_flight.planning.plan import Plan

EXAMPLE = "lidaus plan mission.yaml --out plan.png"
PICTURE_TYPES = (".png", ".svg", ".pdf", ".jpg")
EARLIER_RADII = 4


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", type=Path, metavar="MISSION", help="the mission file")
    add_batteries(parser)
    add_method(parser, "refined")
    parser.add_argument("--json", action="store_true", help="print the plan as JSON, and draw only if --out is given")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="PICTURE",
        help=f"the picture: {', '.join(PICTURE_TYPES)} (default: the mission's name and -plan.png, in this folder)",
    )


def run(args: argparse.Namespace) -> int:
    from lidaus_flight.planning.plan import PLANNED_METHOD, plan_mission
    from lidaus_flight.settings.load import load_mission

    picture = args.out or (None if args.json else Path(f"{args.mission.stem}-plan.png"))
    if picture and (picture.suffix.lower() not in PICTURE_TYPES or picture.is_dir()):
        raise InputError(f"--out {picture}: name a picture file that ends in one of {', '.join(PICTURE_TYPES)}")
    mission = load_mission(args.mission).with_batteries(args.batteries)
    if picture and mission.space.floor_plan and picture.resolve() == Path(mission.space.floor_plan).resolve():
        raise InputError(
            f"{picture} is the mission's space.floor_plan; give the plan's picture another name with --out"
        )
    with planning(args.mission):
        plan = plan_mission(mission, args.method or PLANNED_METHOD)
    if not args.json:
        print(_as_text(plan))
    if picture:
        from lidaus_flight.views.plan_picture import write_plan_picture

        try:
            picture.parent.mkdir(parents=True, exist_ok=True)
            write_plan_picture(plan, args.mission.name, picture)
        except OSError as error:
            raise InputError(f"{picture}: cannot be written ({error.strerror}); name another with --out") from error
    print(json.dumps(_as_json(plan)) if args.json else printable(f"Picture    {picture}"))
    return 0


def _as_text(plan: "Plan") -> str:
    from lidaus_flight.views.words import clock_text, counted

    search, heights = plan.searching, ", ".join(f"{layer.height_m:g}" for layer in plan.layers)
    each = "each " if len(plan.layers) > 1 else ""
    tour = f"{counted(len(plan.layers), 'layer')} at {heights} m, {each}a tour of {plan.layers[0].length_m:.0f} m"
    guess = " (a guess; list yours under `devices`)" if search.guessed else ""
    lines = [
        f"Exploring  {tour}: {clock_text(plan.exploring_s)} min in {counted(len(plan.exploring), 'sortie')}",
        f"Searching  about {clock_text(search.flight_s)} min for {counted(search.devices, 'device')}{guess}",
        f"In all     about {counted(plan.sorties, 'sortie')}, {math.ceil(plan.flight_s / 60)} min in the air "
        f"and {counted(plan.anchors, 'anchor')}",
    ]
    if plan.radii_m:
        lines.append(f"Accuracy   expect a 95 % radius of about {plan.radius_m:.1f} m for the average device")
        earlier = [f"{radius_m:.1f} m after sortie {n}" for n, radius_m in enumerate(plan.radii_m[:-1], start=1)]
        lines += [f"{'':11}({', '.join(earlier[-EARLIER_RADII:])})"] if earlier else []
    return "\n".join([*lines, *(f"Note       {note}" for note in plan.notes)])


def _as_json(plan: "Plan") -> dict[str, object]:
    search = plan.searching
    layers = [
        {
            "height_m": layer.height_m,
            "length_m": round(layer.length_m, 6),
            "waypoints_m": layer.waypoints_m.round(6).tolist(),
        }
        for layer in plan.layers
    ]
    sorties = [
        {
            "flight_s": round(sortie.flight_s, 1),
            "distance_m": round(sortie.distance_m, 2),
            "route_m": sortie.route_m.round(6).tolist(),
        }
        for sortie in plan.exploring
    ]
    return {
        "format": 1,
        "sorties": plan.sorties,
        "minutes": round(plan.flight_s / 60, 1),
        "anchors": plan.anchors,
        "radius_m": plan.radius_m and round(plan.radius_m, 2),
        "radii_m": [round(radius_m, 2) for radius_m in plan.radii_m],
        "notes": plan.notes,
        "explore": {"minutes": round(plan.exploring_s / 60, 1), "layers": layers, "sorties": sorties},
        "search": {
            "minutes": round(search.flight_s / 60, 1),
            "sorties": search.sorties,
            "devices": search.devices,
            "devices_guessed": search.guessed,
        },
    }
