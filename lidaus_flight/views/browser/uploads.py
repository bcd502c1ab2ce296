"""Taking a floor plan or a robot's map from the page into the mission's folder.

Each is decoded and written anew, under a name that is free. So nothing but an image or a map is ever stored.
"""

import io
import re
import tempfile
import warnings
from pathlib import Path

import shapely
import yaml
from PIL import Image, ImageOps

from lidaus_flight.errors import InputError
from lidaus_flight.files.atomic import write_atomically
from lidaus_flight.files.text import quoted
from lidaus_flight.files.yaml_document import read_yaml
from lidaus_flight.settings.occupancy import FREE
from lidaus_flight.settings.ros_map import read_ros_map, write_ros_map
from lidaus_flight.space.tracing import traced
from lidaus_flight.views.browser.layer import Json
from lidaus_flight.views.browser.mission_file import free_name

MAX_PIXELS = 110_000_000  # the largest photo that a phone takes
KEPT_PIXELS = 2400  # on a side. Every report carries the image
_FORMATS = ("PNG", "JPEG", "WEBP", "GIF", "BMP", "TIFF", "PPM")

Upload = tuple[str, bytes]  # a file's name and content


def store_floor_plan(folder: Path, upload: Upload) -> Json:
    name, content = upload
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            image = Image.open(io.BytesIO(content), formats=_FORMATS)
        if image.width * image.height > MAX_PIXELS:
            raise Image.DecompressionBombError
        is_photo = image.format in ("JPEG", "MPO")
        image.thumbnail((KEPT_PIXELS, KEPT_PIXELS))
        upright = ImageOps.exif_transpose(image).convert("RGBA")
    except Image.DecompressionBombError:
        raise InputError(f"{quoted(name)} has more than {MAX_PIXELS:,} pixels. Make it smaller first.") from None
    except (OSError, ValueError, SyntaxError):
        raise InputError(
            f"{quoted(name)} is not a whole PNG, JPEG, WebP, GIF, BMP or TIFF image. A screenshot of it will do."
        ) from None
    on_paper, stored = Image.new("RGB", upright.size, "white"), io.BytesIO()
    on_paper.paste(upright, mask=upright)
    on_paper.save(stored, "JPEG" if is_photo else "PNG", quality=85)
    path = free_name(folder / f"{_stem(name, 'floor-plan')}.{'jpg' if is_photo else 'png'}")
    write_atomically(path, stored.getvalue())
    return {"name": path.name, "width": upright.width, "height": upright.height}


def store_map(folder: Path, uploads: list[Upload]) -> Json:
    """Returns its name, and the roomiest spot on it, for a first home mark."""
    described = [upload for upload in uploads if upload[0].lower().endswith((".yaml", ".yml"))]
    images = [upload for upload in uploads if upload not in described]
    if len(described) != 1 or len(images) != 1:
        raise InputError("Choose the map's two files together: its .yaml file and its image (.pgm or .png).")
    name = described[0][0]
    with tempfile.TemporaryDirectory(dir=folder, prefix=".upload-") as scratch:
        path, image_path = Path(scratch, "map.yaml"), Path(scratch, "image")
        path.write_bytes(described[0][1])
        image_path.write_bytes(images[0][1])
        try:
            keys = {key: value for key, value in read_yaml(path).data.items() if value is not ...}
            path.write_text(yaml.dump(keys | {"image": image_path.name}))  # whichever file it named
            occupancy = read_ros_map(path)
        except InputError as error:
            cause = re.sub(rf"{re.escape(str(path))}(, line \d+)?", lambda _: quoted(name), str(error))
            raise InputError(cause.replace(str(image_path.absolute()), quoted(images[0][0]))) from None
    path = free_name(folder / f"{_stem(name, 'map')}.yaml", ".png")
    write_ros_map(occupancy, path)
    largest = max(shapely.get_parts(traced(occupancy, FREE)), key=shapely.area)
    centre_m = shapely.maximum_inscribed_circle(largest, 0.05).coords[0]
    return {"name": path.name, "home_m": [round(value, 1) for value in centre_m]}


def _stem(name: str, role: str) -> str:
    """It always says what the file is, and so is never `mission`, nor a name that Windows reserves."""
    stem = re.sub(r"[^a-z0-9]+", "-", re.split(r"[/\\]", name)[-1].rpartition(".")[0].lower())[:40].strip("-")
    return stem if role in stem else f"{role}-{stem}".strip("-")
