"""The calibration file, which `lidaus calibrate` writes and a mission names."""

from pathlib import Path
from typing import Literal

import yaml
from pydantic import Field

from lidaus_flight.files.yaml_document import read_yaml
from lidaus_flight.settings.model import BeaconId, Curve
from lidaus_flight.settings.validate import check_format, validate


class Calibration(Curve):
    """A mission takes the curve alone. The rest tells its reader how far to trust it."""

    format: Literal[1] = 1
    beacon: BeaconId | None = None
    method: Literal["least-squares", "robust"] | None = None
    sigma_db: float | None = Field(None, ge=0)
    alpha_interval: tuple[float, float] | None = None  # 95 %
    beta_interval: tuple[float, float] | None = None
    sigma_interval_db: tuple[float, float] | None = None
    readings: int | None = Field(None, ge=0)
    distances: int | None = Field(None, ge=0)
    span_m: tuple[float, float] | None = None
    virtual: bool = False  # from a rehearsal on the virtual bench


def load_calibration(path: Path) -> Calibration:
    document = read_yaml(path)
    check_format(document)
    calibration = validate(Calibration, document)
    for key in ("alpha", "beta"):
        if key not in calibration.model_fields_set:
            raise document.error((key,), "this key is required")
    return calibration


def dump_calibration(calibration: Calibration) -> str:
    data = {"format": calibration.format} | calibration.model_dump(mode="json", exclude_none=True)
    title = "# LIDAUS Flight calibration: RSSI = beta - 10 alpha log10(distance / 1 m). Intervals are 95 %.\n"
    return title + yaml.safe_dump(data, sort_keys=False, allow_unicode=True)
