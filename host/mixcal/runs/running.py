"""Finding the rig on which an interrupted run can go on."""

from pathlib import Path

import numpy as np

from mixcal.rigs.simulated import SIMULATED_DOWNTIME_S
from mixcal.rigs.source import RigSource
from mixcal.runs.history import last_rig
from mixcal.runs.record import Record
from mixcal.runs.runfile import open_record
from mixcal.runs.runfile.migrations import from_stored
from mixcal.runs.runfile.reader import read_fact
from mixcal.runs.runfile.schema import explained, reading


def rig_of_run(path: Path) -> RigSource:
    """A real rig as it was last used on this computer, or the simulated one where it stopped.

    A run file may come from anyone, so the notify command in it is never run.
    """
    with reading(path) as db, explained(path):
        stored = from_stored(read_fact(db, "rig_source"), RigSource, set())
    quiet = {"settings": stored.settings.model_copy(update={"notify": ()})}
    if stored.sim is None:
        return last_rig(stored.settings.name) or stored.model_copy(update=quiet)
    with open_record(path) as record:
        t_s = record.trace().t_s
        elapsed_s = stored.elapsed_s + (t_s[-1] if len(t_s) else 0) + SIMULATED_DOWNTIME_S
        used_cm3 = _used_cm3(record, stored.sim.used_cm3, stored.sim.syringe_cm3)
    source = stored.with_sim(used_cm3=used_cm3)
    return source.model_copy(update={**quiet, "elapsed_s": float(elapsed_s)})


def _used_cm3(
    record: Record, at_start_cm3: tuple[float, float], syringe_cm3: float
) -> tuple[float, float]:
    trace = record.trace()
    counts = np.diff(trace.pulses, axis=0)[np.diff(trace.stretch) == 0].sum(axis=0)
    moved_cm3 = counts * np.array([line.a_cm3_count for line in record.setup.pumps])
    A, B = (moved_cm3 + at_start_cm3).clip(0, syringe_cm3)
    return float(A), float(B)
