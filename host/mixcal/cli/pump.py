"""`mixcal pump`: the pumps and the heater by hand."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import App, Parameter, validators

from mixcal.cli.following import at_terminal, carry_out
from mixcal.cli.output import say, tell
from mixcal.cli.rig_choice import RigOption, SimOption, named_or_running_rig
from mixcal.formats.settings import check_settings
from mixcal.rigs.rig import PUMPS, Pump
from mixcal.runs import handwork
from mixcal.runs.engine.jobs import FillJob, PumpJob
from mixcal.runs.service.sessions import session

Which = Annotated[Literal["A", "B", "both"], Parameter(help="The pump.")]
Volume = Annotated[
    float,
    Parameter(name="--cm3", validator=validators.Number(gt=0, lte=1000), help="For each pump."),
]
Seconds = Annotated[
    float | None, Parameter(name="--for-s", help="How long. By default, until Ctrl-C or stop.")
]

app = App(name=["mixcal pump"], help="Work the pumps and the heater by hand.")


@app.command
def home(which: Which = "both", /, *, rig: RigOption = None, sim: SimOption = None) -> None:
    """Fill a syringe to the top, which also finds its piston."""
    _do(FillJob(pumps=_pumps(which)), rig, sim)


@app.command
def fill(
    which: Which = "both", /, *, cm3: Volume, rig: RigOption = None, sim: SimOption = None
) -> None:
    """Draw a volume from the reservoir."""
    _do(FillJob(pumps=_pumps(which), cm3=cm3), rig, sim)


@app.command
def prime(
    which: Which = "both",
    /,
    *,
    cm3: Volume = handwork.PRIME_CM3,
    rig: RigOption = None,
    sim: SimOption = None,
) -> None:
    """Pump gently through the cell, to drive out air."""
    _do(handwork.prime(_pumps(which), cm3), rig, sim)


@app.command
def flush(
    which: Which = "both",
    /,
    *,
    cm3: Volume = handwork.FLUSH_CM3,
    rig: RigOption = None,
    sim: SimOption = None,
) -> None:
    """Pump fast through the cell, to rinse it."""
    _do(handwork.flush(_pumps(which), cm3), rig, sim)


@app.command(name="set")
def set_(
    a_counts_s: float = 0,
    b_counts_s: float = 0,
    /,
    *,
    heater: bool = False,
    for_s: Seconds = None,
    rig: RigOption = None,
    sim: SimOption = None,
) -> None:
    """Hold the pumps at these rates, and the heater on or off.

    Parameters
    ----------
    a_counts_s
        The rate of pump A; 0 leaves it standing.
    b_counts_s
        The rate of pump B.
    heater
        Switch the heater on as well.
    """
    values = {"rates_counts_s": (a_counts_s, b_counts_s), "heater": heater, "for_s": for_s}
    _do(check_settings(values, PumpJob, "mixcal pump set"), rig, sim)


@app.command
def guide() -> None:
    """Print the steps for cleaning a pump and changing its liquid."""
    for number, step in enumerate(handwork.CLEANING_GUIDE, 1):
        say(f"{number}. {step}")


def _pumps(which: Which) -> tuple[Pump, ...]:
    return PUMPS if which == "both" else (which,)


def _do(job: FillJob | PumpJob, rig: Path | None, sim: list[Path] | None) -> None:
    with session(named_or_running_rig(rig, sim), background=at_terminal()) as client:
        carry_out(client, job)
        pumps = client.status().pumps or ()
    levels = ("unknown" if p.level_cm3 is None else f"{p.level_cm3:.2f} cm³" for p in pumps)
    tell("Done. Syringe levels: " + ", ".join(map("{} {}".format, PUMPS, levels)))
