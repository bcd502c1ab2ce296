"""Numbers as people type them and spreadsheets write them."""

import re
import unicodedata

_DASHES = dict.fromkeys((0x2010, 0x2011, 0x2012, 0x2013, 0x2014, 0x2212), "-")
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?) ?"
    r"(?P<digits>(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?)"
    r"(?P<after>-)?(?(open)\)) ?(?P<unit>[^\W\d_]*)"
)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?P<group>[.,])\d{3}(?:(?P=group)\d{3})*(?!(?P=group))[.,]\d+")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?!\d|e)")


def plain(text: str) -> str:
    """Lower case, with full-width characters, no-break spaces and typographic minus signs made ordinary."""
    return unicodedata.normalize("NFKC", text).translate(_DASHES).strip().lower()


def parse_number(text: str) -> tuple[float, str] | None:
    """The value and the unit typed after it, if any. A lone comma is a decimal comma. None if it is no number."""
    match = _NUMBER.fullmatch(plain(text).removeprefix("'"))  # a spreadsheet's guard against formulas
    if not match:
        return None
    digits = match["digits"]
    if grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped["group"], "")
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        return None
    negative = match["sign"] == "-" or match["open"] or match["after"]
    return -value if negative else value, match["unit"]


def may_be_thousands(text: str) -> bool:
    """True for `1,250` and `1.250`, which are 1.25 in one country and 1250 in the next."""
    text = plain(text)
    return bool(_THOUSANDS.match(text)) and text.count(",") + text.count(".") == 1
