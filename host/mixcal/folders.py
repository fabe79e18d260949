"""Where mixcal keeps what outlives a command."""

import os
from pathlib import Path


def home() -> Path:
    """The folder of calibrations, the user's components and each rig's state."""
    return Path(os.environ.get("MIXCAL_HOME") or Path.home() / ".mixcal")
