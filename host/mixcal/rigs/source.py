"""Which rig to open, in a form that can be stored and passed to another process."""

import os
from pathlib import Path

from mixcal.formats.settings import Settings, read_settings
from mixcal.rigs import Rig
from mixcal.rigs.settings import RigSettings
from mixcal.rigs.simulated import (
    SimSettings,
    SimState,
    SimulatedOperator,
    open_simulated,
    read_sim,
    reopen_simulated,
)
from mixthermo.errors import InputError


class RigSource(Settings):
    settings: RigSettings
    sim: SimSettings | None = None
    """None: a real board."""
    elapsed_s: float = 0.0
    """How long a simulated rig had run before this process took it over."""
    left: SimState | None = None
    """A simulated rig as a study left it."""

    def open(self) -> Rig:
        if self.sim is None:
            from mixcal.rigs.pico import open_board  # Analysis needs no serial port.

            return open_board(self.settings)
        sim = self.sim.model_copy(update={"rig": self.settings})
        return (
            reopen_simulated(sim, self.left) if self.left else open_simulated(sim, self.elapsed_s)
        )

    def as_left(self, rig: Rig) -> "RigSource":
        """What opens this rig again as it is now."""
        if not isinstance(rig.operator, SimulatedOperator):
            return self
        return self.model_copy(update={"left": rig.operator.state(rig)})

    def for_run_file(self, rig: Rig) -> "RigSource":
        """A simulated rig with the levels and the age that it has now, and no more of its past."""
        if (left := self.as_left(rig).left) is None:
            return self
        source = self.with_sim(used_cm3=tuple(syringe.used_cm3 for syringe in left.syringes))
        return source.model_copy(update={"elapsed_s": left.elapsed_s, "left": None})

    def distrusted(self) -> "RigSource":
        """For settings that somebody else wrote: we run no command and call no bath for them."""
        bath = self.settings.bath
        if self.sim is None:
            bath = bath.model_copy(update={"driver": "none"})
        quiet = self.settings.model_copy(update={"notify": (), "bath": bath})
        return self.model_copy(update={"settings": quiet})

    def with_sim(self, **changes: object) -> "RigSource":
        """The same simulated rig, with some of SIM.toml's keys set otherwise."""
        assert self.sim
        return self.model_copy(update={"sim": self.sim.model_copy(update=changes)})


def chosen_rig(
    rig: str | os.PathLike[str] | None, sim: str | os.PathLike[str] | bool | None
) -> RigSource:
    """The real rig of the file `rig`, or the simulated one: True, or a file of its settings."""
    if rig and not sim:
        return real_rig(Path(rig))
    if rig or not sim:
        raise InputError("give either `rig` for a real rig, or `sim` for the simulated one")
    return simulated_rig(None if sim is True else Path(sim))


def real_rig(path: Path) -> RigSource:
    return RigSource(settings=read_settings(path, RigSettings))


def simulated_rig(path: Path | None = None) -> RigSource:
    sim = read_sim(path)
    return RigSource(settings=sim.rig, sim=sim)
