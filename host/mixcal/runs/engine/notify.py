"""The user's own command, for mail or chat."""

import logging
import os
import subprocess
import threading
from typing import Literal

from mixcal.rigs.settings import RigSettings

Occasion = Literal["person", "fault", "finished"]

_TIMEOUT_S = 60
_log = logging.getLogger(__name__)


def notify(rig: RigSettings, occasion: Occasion, message: str) -> None:
    """Start the rig's command and return at once. No shell ever sees the message."""
    if rig.notify:
        threading.Thread(target=_run, args=(rig, occasion, message)).start()


def _run(rig: RigSettings, occasion: Occasion, message: str) -> None:
    facts = {"MIXCAL_RIG": rig.name, "MIXCAL_EVENT": occasion, "MIXCAL_MESSAGE": message}
    try:
        subprocess.run(
            rig.notify,
            input=f"{rig.name}: {message}\n".encode(),
            env=os.environ | facts,
            stdout=subprocess.DEVNULL,
            timeout=_TIMEOUT_S,
            check=True,
        )
    except (OSError, ValueError, subprocess.SubprocessError) as error:
        _log.warning("warning: the rig's notify command failed: %s", error)
