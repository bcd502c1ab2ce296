"""Reading the image of a floor plan. A map does without one that cannot be read."""

from pathlib import Path

MAX_IMAGE_BYTES = 20_000_000
_TYPES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg", b"GIF8": "gif", b"RIFF": "webp", b"BM": "bmp"}


def read_floor_plan(path: Path) -> tuple[bytes, str]:
    """The image and its media type. A ValueError says, in a whole sentence, why there is none."""
    try:
        if not path.is_file():
            raise ValueError("there is no such file")
        if path.stat().st_size > MAX_IMAGE_BYTES:
            raise ValueError(f"it is larger than {MAX_IMAGE_BYTES // 10**6} MB")
        content = path.read_bytes()
        kinds = [kind for start, kind in _TYPES.items() if content.startswith(start)]
        if not kinds and b"<svg" not in content[:2000]:
            raise ValueError("it is not a PNG, JPEG, GIF, WebP, BMP or SVG image")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"The floor plan {path.name} is not shown: {cause}.") from error
    return content, f"image/{kinds[0] if kinds else 'svg+xml'}"
