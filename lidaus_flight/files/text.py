"""The one place where a user's file becomes text, however it was encoded."""

import codecs
import io
import locale
import logging
import re
import stat
import sys
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from lidaus_flight.errors import InputError
from lidaus_flight.files.printable import printable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK_CHARS = 100_000
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)


@dataclass(frozen=True)
class Text:
    path: Path
    content: str  # every line ends in \n
    guessed: str | None  # the code page that was assumed, where the file is not Unicode

    def lines(self) -> Iterator[str]:
        """Each line with its end. It takes a block at a time, since StringIO holds four bytes for each character."""
        start = 0
        while start < len(self.content):
            end = self.content.find("\n", start + _BLOCK_CHARS) + 1 or len(self.content)
            yield from io.StringIO(self.content[start:end])
            start = end

    def warn_if_guessed(self, value: str, line: int) -> bool:
        """Say so if a value that matters depends on the guess. Titles and comments do not matter."""
        if self.guessed is None or value.isascii():
            return False
        message = (
            f"{self.path}, line {line}: the encoding is not UTF-8, so {quoted(value)} was read as {self.guessed}. "
            "If that looks wrong, save the file as UTF-8."
        )
        warn(message)
        return True


def warn(message: str) -> None:
    """On standard error, unless the program that uses us has set up logging."""
    logging.getLogger(__name__).warning(printable(message))


def error_at(path: Path, line: int, cause: str) -> InputError:
    return InputError(f"{path}, line {line}: {cause}")


def quoted(value: str) -> str:
    """A value as a message shows it: on one line, and short."""
    return f"'{printable(value if len(value) <= 60 else value[:57] + '...')}'"


def read_text(path: Path, max_bytes: int) -> Text:
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise InputError(f"{path}: this is a folder, not a file")
        with path.open("rb") as stream:
            raw = stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error
    except ValueError as error:
        raise InputError(f"{quoted(str(path))} cannot be the name of a file") from error
    if len(raw) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes / 1e6:g} MB")
    if raw.startswith(_WORKBOOKS):
        raise InputError(f"{path}: this is a workbook or an archive, not text; save it as CSV or plain text")
    content, guessed = _decode(path, raw)
    if content.count("\0") > len(content) / 4 or re.search("[\x01-\x08]", content[:4096]):
        raise InputError(f"{path}: this is not a text file")
    content = content.replace("\ufeff", "").replace("\0", "").removesuffix("\x1a")
    content = _CODE_FENCE.sub("", re.sub(r"\r\r\n|\r\n?", "\n", content))
    if not content.strip():
        raise InputError(f"{path}: the file is empty")
    return Text(path, unicodedata.normalize("NFC", content), guessed)


def _decode(path: Path, raw: bytes) -> tuple[str, str | None]:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None) or _unmarked_utf16(raw[:4096])
    if encoding:
        try:
            return raw.decode(encoding), None
        except UnicodeDecodeError as error:
            raise InputError(f"{path}: the {encoding.upper()} text is damaged at byte {error.start}") from error
    content = raw.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(content))
    if not strays:
        return content, None
    page = locale.getencoding() if sys.platform == "win32" else "cp1252"
    sound = len(content) - len(content.encode("ascii", "ignore")) - strays
    if sound < strays:
        return raw.removeprefix(codecs.BOM_UTF8).decode(page, "backslashreplace"), page
    # UTF-8 with a few letters pasted in from elsewhere.
    return _STRAY_BYTE.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode(page, "backslashreplace"), content), page


def _unmarked_utf16(head: bytes) -> str | None:
    """Mostly ASCII text in UTF-16 has a zero in every other byte."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
