"""Making a fault happen."""

import os
import resource
import shutil
import signal
import time
from collections.abc import Iterator
from typing import get_args

from bench.faults.command import Command
from bench.faults.computer import Surroundings
from bench.faults.lab import Lab
from bench.faults.mishaps import OF_THE_LINK, Mishap
from mixcal_sim.settings import Fault, FaultKind

_ROOM_FOR_THE_LOG = 16_384


def inject(mishap: Mishap, lab: Lab, command: Command) -> Iterator[str]:
    """The command waits for its answer meanwhile. Yields what goes wrong at once."""
    if mishap.kind in get_args(FaultKind):
        _on_the_rig(mishap.kind, mishap, lab)
    elif mishap.kind == "power_cut":
        os.kill(command.pid, signal.SIGKILL)
        _on_the_rig("reset", mishap, lab)
        lab.clock_error_s += mishap.jump_s
    elif mishap.kind == "clock_jump":
        lab.clock_error_s += mishap.jump_s
    elif mishap.kind == "sigterm":
        os.kill(command.pid, signal.SIGTERM)
    elif mishap.kind == "full_disk":
        # The kernel refuses every write past the limit. The lower one also fails the rollback.
        limit = command.log.stat().st_size + _ROOM_FOR_THE_LOG
        limit = limit if mishap.chance < 0.5 else max(limit, lab.run_file.stat().st_size)
        lab.disk_is_full = True
        resource.prlimit(command.pid, resource.RLIMIT_FSIZE, (limit, limit))
    elif mishap.kind.startswith("second_engine"):
        yield from _second_engine(mishap, lab)


def kill_while_it_works(mishap: Mishap, command: Command) -> None:
    """Just after an answer, so that the signal may land in the commit of that sample."""
    time.sleep(mishap.chance * 0.001)
    os.kill(command.pid, signal.SIGKILL)


def _on_the_rig(kind: str, mishap: Mishap, lab: Lab) -> None:
    """A fault of the cable meets the very request that is on its way."""
    at_s = lab.time_s + (kind not in OF_THE_LINK[:-1])
    table = {"kind": kind, "at_s": at_s, "for_s": mishap.for_s, "pump": mishap.pump}
    lab.suffer(Fault.model_validate(table | {"chance": mishap.byte_chance}))


def _second_engine(mishap: Mishap, lab: Lab) -> Iterator[str]:
    """Another user's, which knows nothing of the first engine's socket."""
    home, other_run = lab.folder / "other home", lab.folder / "other.db"
    shutil.copytree(lab.home, home, ignore=shutil.ignore_patterns("engines"), dirs_exist_ok=True)
    if mishap.kind.endswith("port"):
        cause = "another program has this port"
        second = lab.start(
            "run", lab.plan_file, "--out", other_run, "--rig", lab.rig_file, home=home
        )
    else:
        cause = "another engine is writing it"
        second = lab.start("resume", lab.run_file, "--rig", lab.rig_file, home=home)
    for message in second.requests():
        if message.data:
            yield "a second engine wrote to the board"
        second.answer(b"", Surroundings(lab.port_name, lab.clock_error_s, False))
    if second.end() != 1 or cause not in second.log.read_text() or other_run.exists():
        yield f"a second engine was not refused: {second.log.read_text()[-200:]!r}"
