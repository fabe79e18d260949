"""Guards that can be taken out of the engine, to show that each check can fail."""

import math
from unittest.mock import patch

_ENGINE = "mixcal.runs.engine"
GUARDS: dict[str, dict[str, object]] = {
    "time-limits": {f"{_ENGINE}.controller.RigController._time_limit_s": lambda _: math.inf},
    "valve-prompts": {f"{_ENGINE}.prompts.Prompter._ask": lambda *_: None},
    "rewind": {"mixcal.device.link.Link.rewind": lambda *_: None},
    "retakes": {
        f"{_ENGINE}.controller.RigController._time_limit_s": lambda _: math.inf,
        f"{_ENGINE}.measurement._RAMP_LATE_S": math.inf,
        f"{_ENGINE}.bath.BathKeeper.trouble": lambda _: "",
    },
    "headway": {
        f"{_ENGINE}.measurement.paced": lambda steps, _: steps,
        f"{_ENGINE}.guards.Headway.count_refill": lambda *_: True,
    },
}


def remove(guard: str) -> None:
    """For this process and those forked from it."""
    for target, stand_in in GUARDS[guard].items():
        patch(target, stand_in).start()
