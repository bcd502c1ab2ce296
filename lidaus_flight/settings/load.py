"""Loading a mission file, and writing the resolved mission back."""

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from lidaus_flight.errors import InputError
from lidaus_flight.files.text import warn
from lidaus_flight.files.yaml_document import Document, Place, read_yaml
from lidaus_flight.settings.calibration import load_calibration
from lidaus_flight.settings.consistency import conflicts
from lidaus_flight.settings.model import CHOSEN, Curve, Mission
from lidaus_flight.settings.ros_map import read_ros_map
from lidaus_flight.settings.validate import check_format, named_file, validate

NAMED_FILES = (("space", "floor_plan"), ("space", "map"), ("simulation", "radio_map"), ("simulation", "battery_trace"))


def load_mission(path: str | os.PathLike[str]) -> Mission:
    """Raises InputError, with the line and the key, for anything wrong in the file."""
    return mission_of(read_yaml(Path(path)))


def mission_of(document: Document) -> Mission:
    check_format(document)
    _resolve_curves(document)
    for name, key in NAMED_FILES:
        if isinstance(section := document.data.get(name), dict) and isinstance(section.get(key), str):
            section[key] = str(named_file(document, section[key]))
    mission = validate(Mission, document)
    image = mission.space.floor_plan
    if image and not os.path.isfile(image):  # noqa: PTH113 (Path.is_file raises on an impossible name)
        warn(document.describe(("space", "floor_plan"), f"there is no file {image}, so maps go without it"))
    if mission.space.map is not None:
        try:
            mission = mission.model_copy(
                update={"space": mission.space.with_map(read_ros_map(Path(mission.space.map)))}
            )
        except InputError as error:
            raise document.error(("space", "map"), str(error)) from error
    for place, cause in conflicts(mission, list(document.data.get("path_loss", {}).get("devices", ()))):
        raise document.error(place, cause)
    return mission


def dump_mission(mission: Mission) -> str:
    """YAML that loads back equal: every key with its value, except those that are left to the planner."""
    unstated = {name: {key for key in keys if not getattr(mission, name).gives(key)} for name, keys in CHOSEN.items()}
    data = mission.model_dump(mode="json", exclude=unstated)
    return yaml.safe_dump(data, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)


def packaged(name: str) -> Path:
    """A file of config/, which a wheel carries beside this module and a checkout keeps at its top."""
    here = Path(__file__).resolve().parent
    folder = here / "config"
    return (folder if folder.is_dir() else here.parents[1] / "config") / name


def _curves(document: Document) -> Iterator[tuple[Place, dict[str, Any]]]:
    general = document.data.get("path_loss")
    if isinstance(general, dict):
        yield ("path_loss",), general
        if isinstance(general.get("anchors"), dict):
            yield ("path_loss", "anchors"), general["anchors"]
        if isinstance(general.get("devices"), dict):
            for beacon, curve in general["devices"].items():
                if isinstance(curve, dict):
                    yield ("path_loss", "devices", beacon), curve
    simulation = document.data.get("simulation")
    if isinstance(simulation, dict) and isinstance(simulation.get("path_loss"), dict):
        yield ("simulation", "path_loss"), simulation["path_loss"]


def _resolve_curves(document: Document) -> None:
    """Replace each `calibration: FILE` by its values. A curve takes what it leaves out from `path_loss` itself."""
    load = cache(load_calibration)
    for place, curve in _curves(document):
        if "calibration" in curve:
            name, at = curve.pop("calibration"), (*place, "calibration")
            if not isinstance(name, str):
                raise document.error(at, "should be the name of a calibration file")
            if typed := [key for key in ("alpha", "beta") if key in curve]:
                raise document.error(at, f"{typed[0]} is given too; keep either the file or the numbers")
            try:
                calibration = load(named_file(document, name))
            except InputError as error:
                raise document.error(at, str(error)) from error
            if calibration.receiver and curve.get("receiver") not in (None, calibration.receiver):
                raise document.error(at, f"the file was made with receiver {calibration.receiver}; remove `receiver`")
            curve.update(calibration.model_dump(include=set(Curve.model_fields), exclude_none=True))
            if calibration.virtual:  # no real receiver heard it, and preflight warns of that
                curve["receiver"] = None
        if isinstance(general := document.data.get("path_loss"), dict):
            inherited = ("alpha",) if "beta" in curve else ("alpha", "beta", "receiver")  # a receiver goes with a beta
            curve.update({key: general[key] for key in inherited if key in general and key not in curve})
