"""The options by which a command names its rig."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from mixcal.rigs.source import RigSource, real_rig, simulated_rig
from mixcal.runs.service.client import Client
from mixcal.runs.service.sessions import likeliest_engine
from mixthermo.errors import InputError

RigOption = Annotated[Path | None, Parameter(name="--rig", help="The rig file of a real rig.")]
SimOption = Annotated[
    list[Path] | None,
    Parameter(
        name="--sim",
        consume_multiple=True,
        help="Use the simulated rig, with the settings in SIM.toml if one follows.",
    ),
]


def named_rig(rig: Path | None, sim: list[Path] | None) -> RigSource:
    if rig and sim is None:
        return real_rig(rig)
    if rig or sim is None:
        raise InputError("give either --rig RIG.toml or --sim [SIM.toml]")
    if len(sim) > 1:
        raise InputError("--sim takes at most one file; put it after the other arguments")
    return simulated_rig(sim[0] if sim else None)


def named_or_running_rig(rig: Path | None, sim: list[Path] | None) -> RigSource:
    """With no file named, the rig whose engine runs, as a console may have started it."""
    if rig or sim:
        return named_rig(rig, sim)
    name = likeliest_engine(simulated=None if sim is None else True)
    if name is None:
        return named_rig(rig, sim)
    with closing(Client(name)) as client:
        return client.source()
