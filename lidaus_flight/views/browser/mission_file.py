"""The mission file that the page edits: opening it, and saving it without losing anything."""

import copy
import hashlib
import os
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path

from ruamel.yaml.error import YAMLError

from lidaus_flight.errors import InputError
from lidaus_flight.files.atomic import write_atomically
from lidaus_flight.files.text import Text, read_text
from lidaus_flight.files.yaml_document import MAX_BYTES, Document, parse_yaml, with_plain_spaces
from lidaus_flight.settings.load import mission_of
from lidaus_flight.settings.model import Mission
from lidaus_flight.views.browser.draft import Draft, amend, draft_of
from lidaus_flight.views.browser.round_trip import edited

NEW_MISSION = """\
# A mission for LIDAUS Flight, drawn with `lidaus ui`. Lengths are in metres. You may edit it by hand too.
format: 1
space:
  size_m: [6, 4, 2.5]
  home_m: [0.7, 0.7]
"""


class ChangedOnDisk(InputError):
    """Something else has written the file since the page last read or saved it."""


@dataclass(frozen=True)
class Opened:
    """The file as it was read. Every save applies the whole of the page's draft to this text."""

    text: Text
    stamp: str | None  # of the bytes on disk; None: there is no file yet
    draft: Draft
    wanted_ids: tuple[str, ...]  # the mission's `devices`, which a rehearsal's devices must be among

    def amended(self, draft: Draft) -> Document:
        document = parse_yaml(self.text)
        amend(document.data, self.draft, draft)
        return document


def stamp_of(path: Path) -> str | None:
    try:
        with path.open("rb") as stream:
            return hashlib.sha256(stream.read(MAX_BYTES + 1)).hexdigest()
    except FileNotFoundError:
        return None


def open_mission(path: Path) -> Opened:
    stamp = stamp_of(path)  # first, so that a change during the reading counts as a later one
    text = Text(path, NEW_MISSION, None) if stamp is None else read_text(path, MAX_BYTES)
    document = parse_yaml(text)
    written = copy.deepcopy(document.data.get("space"))  # loading makes the names of files absolute
    mission = mission_of(document)
    assert isinstance(written, dict)
    return Opened(text, stamp, draft_of(mission, written.get("map"), written.get("floor_plan")), mission.devices or ())


def save_mission(opened: Opened, draft: Draft, stamp: str | None) -> str | None:
    """`stamp` is that of the file as the page last knew it. Returns the new one."""
    path, content = opened.text.path, _rewritten(opened, draft)
    if stamp_of(path) != stamp:
        raise ChangedOnDisk(f"{path.name} has changed on disk since this page read it, so it was not overwritten.")
    target = path.resolve()  # a link stays a link
    mode = target.stat().st_mode if stamp else None
    write_atomically(target, content)
    if mode is not None:
        target.chmod(mode)
    return hashlib.sha256(content).hexdigest()


def save_copy(opened: Opened, draft: Draft) -> Path:
    """Under the first free name beside the file."""
    path, content = opened.text.path, _rewritten(opened, draft)
    copy_path = free_name(path.with_stem(f"{path.stem}-copy"))
    write_atomically(copy_path, content)
    return copy_path


def free_name(path: Path, *companion_suffixes: str) -> Path:
    """This path, or else one with a number, such that neither it nor its companions exist."""
    names = (path.with_stem(path.stem if n == 1 else f"{path.stem}-{n}") for n in count(1))
    suffixes = (path.suffix, *companion_suffixes)
    return next(name for name in names if not any(os.path.lexists(name.with_suffix(suffix)) for suffix in suffixes))


def _rewritten(opened: Opened, draft: Draft) -> bytes:
    """The new file, once it is proved to load as the mission that the page shows."""
    meant = mission_of(opened.amended(draft))
    text, written = opened.text, list[Mission]()
    try:
        content = edited(with_plain_spaces(text), partial(amend, before=opened.draft, after=draft))
        written.append(mission_of(parse_yaml(replace(text, content=content))))
    except (YAMLError, InputError):
        pass
    if written != [meant]:
        raise InputError(
            f"{text.path.name} was left as it is, because this change cannot be written without altering others. "
            "If the part that you changed shares values through YAML's & and *, write those out in full."
        )
    from_windows = text.path.is_file() and b"\r\n" in text.path.read_bytes()[:MAX_BYTES]
    return content.replace("\n", "\r\n" if from_windows else "\n").encode()
