"""Which rig to open, in a form that can be stored and passed to another process."""

import os
from pathlib import Path

from mixcal.formats.settings import Settings, read_settings
from mixcal.rigs import Rig
from mixcal.rigs.pico import open_board
from mixcal.rigs.settings import RigSettings
from mixcal.rigs.simulated import SimSettings, open_simulated, read_sim
from mixthermo.errors import InputError


class RigSource(Settings):
    settings: RigSettings
    sim: SimSettings | None = None
    """None: a real board."""
    elapsed_s: float = 0.0
    """How long a simulated rig had run before this process took it over."""

    def open(self) -> Rig:
        if self.sim is None:
            return open_board(self.settings)
        return open_simulated(self.sim.model_copy(update={"rig": self.settings}), self.elapsed_s)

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
