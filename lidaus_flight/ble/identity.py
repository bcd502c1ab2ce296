"""The one way that a beacon's id is written."""

import re


def canonical_id(text: str) -> str:
    """An address as `C0:00:00:00:00:01`, whatever its case and separators. Any other id is only trimmed."""
    text = text.strip()
    digits = re.sub(r"[-:. _]", "", text)
    if re.fullmatch(r"[0-9a-fA-F]{12}", digits):
        return ":".join(digits[i : i + 2] for i in range(0, 12, 2)).upper()
    return text
