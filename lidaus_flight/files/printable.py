"""Text from users or from the air, made safe for a terminal."""


def printable(text: str) -> str:
    """Spell out control characters, so that no escape sequence or line break gets through."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)
