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
from lidaus_flight.settings.model import Curve, Mission
from lidaus_flight.settings.validate import check_format, validate


def load_mission(path: str | os.PathLike[str]) -> Mission:
    """Raises InputError, with the line and the key, for anything wrong in the file."""
    document = read_yaml(Path(path))
    check_format(document)
    _resolve_curves(document)
    space = document.data.get("space")
    if isinstance(space, dict) and isinstance(space.get("floor_plan"), str):
        space["floor_plan"] = str(image := _named_file(document, space["floor_plan"]))
        if not os.path.isfile(image):  # noqa: PTH113 (Path.is_file raises on an impossible name)
            warn(document.describe(("space", "floor_plan"), f"there is no file {image}, so maps go without it"))
    mission = validate(Mission, document)
    for place, cause in conflicts(mission, list(document.data.get("path_loss", {}).get("devices", ()))):
        raise document.error(place, cause)
    return mission


def dump_mission(mission: Mission) -> str:
    """Every key with its value, calibrations included, as YAML that loads back equal."""
    data = mission.model_dump(mode="json")
    return yaml.safe_dump(data, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)


def packaged(name: str) -> Path:
    """A file of config/, which a wheel carries beside this module and a checkout keeps at its top."""
    here = Path(__file__).resolve().parent
    folder = here / "config"
    return (folder if folder.is_dir() else here.parents[1] / "config") / name


def _named_file(document: Document, name: str) -> Path:
    """A name is relative to the mission file, and may have been typed on Windows."""
    name = os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    return Path(os.path.normpath(document.path.absolute().parent / name))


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
                calibration = load(_named_file(document, name))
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
