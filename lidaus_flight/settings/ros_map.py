"""Reading a ROS map_server map by the rules of Nav2, and writing one."""

import io
import math
import os
import warnings
from pathlib import Path
from typing import Literal

import numpy as np
import yaml
from numpy.typing import NDArray
from PIL import Image
from pydantic import ConfigDict, Field

from lidaus_flight.errors import InputError
from lidaus_flight.files.atomic import write_atomically
from lidaus_flight.files.text import warn
from lidaus_flight.files.yaml_document import Document, read_yaml
from lidaus_flight.settings.model import Coordinate, Section
from lidaus_flight.settings.occupancy import FREE, OCCUPIED, UNKNOWN, Occupancy
from lidaus_flight.settings.validate import named_file, validate

MAX_PIXELS = 4096 * 4096  # of the image, most of which a robot's map leaves unknown
MAX_KNOWN_CELLS = 4_000_000  # in the rectangle round the known part: 100 x 100 m at 5 cm
MAX_SIDE_M = 200.0
UNKNOWN_GREY = 205  # as every saver writes it, whatever thresholds it then states
JPEG_NOISE = 8  # grey levels, by which that format's compression blurs it
IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF")  # Pillow's PPM includes PGM
IMAGE_SUFFIXES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg")


class MapFile(Section):
    model_config = ConfigDict(extra="ignore")  # savers add keys of their own

    image: str
    resolution: float = Field(ge=0.005, le=0.5)
    origin: tuple[Coordinate, Coordinate, float]  # x, y and the yaw in radians
    negate: bool = False
    occupied_thresh: float = Field(0.65, ge=0, le=1)
    free_thresh: float = Field(0.196, ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"


def read_ros_map(path: Path) -> Occupancy:
    if path.suffix.lower() in IMAGE_SUFFIXES:
        raise InputError(f"{path} is the map's image. Name the YAML file beside it, which gives its scale and origin")
    document = read_yaml(path)
    described = validate(MapFile, document)
    if described.free_thresh > described.occupied_thresh:
        raise document.error(("free_thresh",), "is above occupied_thresh; swap the two")
    cells = _classify(*_read_image(document, _image_path(document, described.image)), described)[::-1].T
    if not (cells == FREE).any():
        raise document.error(("image",), "has no free cell. Check `negate`, `mode` and the two thresholds")
    rows, columns = (np.flatnonzero((cells != UNKNOWN).any(axis=axis)) for axis in (1, 0))
    cells = cells[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    cell_m, (x_m, y_m, yaw_rad) = described.resolution, described.origin
    if cells.size > MAX_KNOWN_CELLS or max(cells.shape) * cell_m > MAX_SIDE_M:
        size = f"{cells.shape[0] * cell_m:.0f} x {cells.shape[1] * cell_m:.0f} m in {cells.size:,} cells"
        limit = f"the limit is {MAX_SIDE_M:g} m on a side and {MAX_KNOWN_CELLS:,} cells"
        raise document.error(("image",), f"maps {size}, and {limit}. Crop it, or save it with larger cells")
    along_m, across_m, cos, sin = rows[0] * cell_m, columns[0] * cell_m, math.cos(yaw_rad), math.sin(yaw_rad)
    corner_m = x_m + cos * along_m - sin * across_m, y_m + sin * along_m + cos * across_m
    origin_m = round(float(corner_m[0]), 9), round(float(corner_m[1]), 9)
    return Occupancy(cells.tobytes(), (cells.shape[0], cells.shape[1]), cell_m, origin_m, yaw_rad)


def _image_path(document: Document, name: str) -> Path:
    """Some savers write the path that the image had on the robot. It has then usually been copied beside the YAML."""
    named = named_file(document, name)
    beside = named_file(document, named.name)
    if not os.path.exists(named) and os.path.isfile(beside):  # noqa: PTH110, PTH113 (Path raises on an impossible name)
        warn(document.describe(("image",), f"there is no {named}, so {beside} is read instead"))
        return beside
    return named


def _read_image(document: Document, path: Path) -> tuple[NDArray[np.float32], NDArray[np.bool_], int]:
    """Each pixel's grey, from 0 to 255, whether it is opaque, and by how much a grey may be off."""
    too_large = f"{path} has more than {MAX_PIXELS:,} pixels. Crop it, or save it with larger cells"
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            image = Image.open(path, formats=IMAGE_FORMATS)
        with image:
            if image.width * image.height > MAX_PIXELS:
                raise document.error(("image",), too_large)
            if image.mode.startswith("I"):  # 16 bits for each pixel
                grey = np.asarray(image, dtype=np.float32) / np.float32(257)
                return grey, np.ones(grey.shape, dtype=bool), 0
            noise = JPEG_NOISE if image.format == "JPEG" else 0
            pixels = np.asarray(image.convert("RGBA"))
    except Image.DecompressionBombError:
        raise document.error(("image",), too_large) from None
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or "it is not a whole PGM, PNG, BMP or JPEG image"
        raise document.error(("image",), f"cannot read {path}: {cause}") from None
    return np.asarray(pixels[..., :3].mean(axis=2, dtype=np.float32)), pixels[..., 3] == 255, noise


def _classify(
    grey: NDArray[np.float32], opaque: NDArray[np.bool_], noise: int, described: MapFile
) -> NDArray[np.uint8]:
    level = grey.round()
    if described.mode == "raw":
        occupancy, known = level / 100, level <= 100
    else:
        occupancy = grey / 255 if described.negate else 1 - grey / 255
        known = np.abs(level - (255 - UNKNOWN_GREY if described.negate else UNKNOWN_GREY)) > noise
    cells = np.full(grey.shape, UNKNOWN, dtype=np.uint8)
    cells[known & opaque & (occupancy < described.free_thresh)] = FREE
    cells[known & opaque & (occupancy > described.occupied_thresh)] = OCCUPIED
    return cells


def write_ros_map(occupancy: Occupancy, path: Path) -> None:
    """The YAML at `path` and its image beside it, which read back equal."""
    greys = np.zeros(3, dtype=np.uint8)
    greys[FREE], greys[UNKNOWN] = 254, UNKNOWN_GREY
    picture, image_path = io.BytesIO(), path.with_suffix(".png")
    Image.fromarray(greys[occupancy.cells.T[::-1]]).save(picture, "PNG")
    write_atomically(image_path, picture.getvalue())
    origin = (*occupancy.origin_m, occupancy.yaw_rad)
    data = MapFile(image=image_path.name, resolution=occupancy.cell_m, origin=origin).model_dump(mode="json")
    write_atomically(path, yaml.safe_dump(data | {"negate": 0}, sort_keys=False, default_flow_style=None))
