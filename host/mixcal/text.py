"""Users' text on a terminal."""

import re

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Replace the control characters with which a name in a file could steer the terminal."""
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", text)
