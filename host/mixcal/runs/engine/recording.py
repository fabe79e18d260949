"""Starting and resuming a run: all the checks, the run file, and the board's first sample."""

import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from mixcal.errors import Failure
from mixcal.formats.files import check_output
from mixcal.rigs.simulated import SIMULATED_DOWNTIME_S
from mixcal.rigs.source import RigSource
from mixcal.runs.engine.controller import RigController
from mixcal.runs.engine.job_queue import Stopped
from mixcal.runs.engine.jobs import ResumeJob, RunJob
from mixcal.runs.history import remember_run
from mixcal.runs.prepare import prepare, preview
from mixcal.runs.record import Setup
from mixcal.runs.runfile import open_record
from mixcal.runs.runfile.writer import RunWriter, create_run, reopen_run
from mixthermo.errors import InputError


@contextmanager
def new_run(controller: RigController, source: RigSource, job: RunJob) -> Iterator[RunWriter]:
    check_output(job.path)
    setup = prepare(job.plan, controller.rig)
    warnings = preview(setup).warnings
    _load_liquids(controller, setup)
    controller.make_ready()
    controller.queue.check_stop()
    facts = {"rig_source": source, "versions": _versions()}
    with create_run(job.path, setup, facts) as writer:
        writer.add_event("start", f"{setup.plan.title()}, method {setup.plan.method}")
        for warning in warnings:
            writer.add_event("warning", warning)
        with _recording(controller, writer):
            yield writer


@contextmanager
def resumed_run(controller: RigController, job: ResumeJob) -> Iterator[RunWriter]:
    check_unfinished(job.path)
    with reopen_run(job.path) as writer:
        check_unfinished(job.path)  # again, now that no other engine can finish it
        _check_resumable(controller, writer)
        _load_liquids(controller, writer.setup)
        controller.make_ready()
        controller.lines = writer.setup.pumps
        writer.interrupt_take("the engine ended")
        writer.add_event("resume", f"resumed by mixcal {version('mixcal')}")
        with _recording(controller, writer):
            yield writer


@contextmanager
def _recording(controller: RigController, writer: RunWriter) -> Iterator[None]:
    """Send the samples to the run file, and keep in it why the run ended early."""
    remember_run(writer.path)
    board = controller.link.connect()
    downtime_s = SIMULATED_DOWNTIME_S if controller.rig.operator else writer.downtime_s()
    held = writer.follow(board, downtime_s)
    controller.link.rewind(board.sample_count - 1 if held is None else held)
    controller.recent.clear()
    controller.writer = writer
    try:
        controller.tick()
        yield
    except BaseException as error:
        controller.make_safe()
        stopped = isinstance(error, Stopped | KeyboardInterrupt)
        reason = "stopped" if stopped else str(error) or type(error).__name__
        writer.interrupt_take(reason)
        writer.add_event("stop" if stopped else "fault", reason)
        with suppress(Failure):  # the disk may be the cause
            writer.commit()
        raise
    finally:
        controller.writer = None


def check_unfinished(path: Path) -> None:
    with open_record(path) as record:
        if record.finished:
            raise InputError(f"{path}: this run has finished; mixcal reduce gives its results")


def _check_resumable(controller: RigController, writer: RunWriter) -> None:
    setup, rig = writer.setup, controller.rig
    if setup.simulated != (rig.operator is not None):
        began = "the simulated rig" if setup.simulated else "a real rig"
        raise InputError(f"{writer.path}: this run began on {began}, and must finish on it")
    if not setup.simulated and setup.rig.name != rig.settings.name:
        raise InputError(
            f"{writer.path}: this run began on the rig {setup.rig.name!r}, "
            f"not {rig.settings.name!r}"
        )


def _load_liquids(controller: RigController, setup: Setup) -> None:
    if controller.rig.operator:
        controller.rig.operator.load(*setup.fillings, setup.plan.T_K)


def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("mixcal", "numpy", "scipy")}
    return {**libraries, "python": platform.python_version()}
