"""`mixcal calibrate`."""

from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

from mixcal.cli.balance import NO_AIR, AirOptions
from mixcal.cli.calibrations import calibration_json, print_calibration
from mixcal.cli.output import JsonFlag, print_json, print_table, say, tell, warn
from mixcal.cli.rig import RigOption, SimOption, named_rig
from mixcal.cli.run import measure
from mixcal.cli.saving import Overwrite, check_outputs, save_plot
from mixcal.cli.weighing import weigh_all
from mixcal.formats.readings.tables import read_weighings
from mixcal.rigs import Pump
from mixcal.rigs.source import RigSource
from mixcal.runs.calibrations import pump as guide
from mixcal.runs.calibrations.review import (
    current,
    describe_verification,
    equation,
    review,
    subject,
)
from mixcal.runs.calibrations.store import (
    PumpCalibration,
    folder_of,
    heater_calibrations,
    latest_verification,
    sweep_proven,
)
from mixcal.runs.engine.jobs import RunJob
from mixcal.runs.plan import read_plan
from mixcal.runs.runfile import open_record
from mixcal.runs.service.sessions import session
from mixthermo.calorimetry.weighing import Air
from mixthermo.errors import InputError, placed
from mixthermo.notices import Notice

app = App(name=["mixcal calibrate"], help="Calibrate a pump or the heater; list calibrations.")


@app.command
def pump(
    pump: Pump,
    /,
    *,
    rig: RigOption = None,
    sim: SimOption = None,
    water_T_K: Annotated[float | None, Parameter(name="--water-T-K")] = None,
    plan: Path | None = None,
    weighings: Path | None = None,
    air: AirOptions = NO_AIR,
    restart: bool = False,
    dry_run: bool = False,
    plot: Path | None = None,
    overwrite: Overwrite = False,
    json: JsonFlag = False,
) -> None:
    """Find a pump's line by weighing water. An interrupted calibration goes on where it was.

    Parameters
    ----------
    pump
        Which pump.
    water_T_K
        The water's temperature.
    plan
        Go down to this plan's lowest rate, instead of 450 counts/s.
    weighings
        Pump nothing, but fit this table of rate_counts_s, time_s and water_g.
    restart
        Drop the weighings of an interrupted calibration.
    dry_run
        Show the line, but do not make it the pump's calibration.
    plot
        Plot the line and its residuals: PNG, SVG or PDF.
    """
    source = named_rig(rig, sim)
    name, air_settings = source.settings.name, air.settings()
    known_air = air_settings.air() if air_settings else None
    check_outputs(None, plot, overwrite=overwrite)
    if weighings:
        calibration = _from_table(pump, weighings, _water_T_K(water_T_K, source), known_air)
    else:
        draft = None if restart else guide.open_draft(name, pump)
        if draft:
            tell(
                f"Going on after weighing {len(draft.weighings)}, with the water at "
                f"{draft.water_T_K:g} K and the air as first given; --restart begins afresh."
            )
        else:
            lowest = _lowest_rate(name, pump, plan)
            draft = guide.start_draft(name, pump, lowest, _water_T_K(water_T_K, source), known_air)
        # The pumps stop with this command, since nobody would be there to weigh.
        with session(source, background=False) as client:
            calibration = weigh_all(client, source.settings, draft).calibration()
    if not dry_run:
        tell(f"Kept as {guide.keep_pump(name, calibration)}")
    _show_pump(name, calibration, plot, json)


@app.command
def heater(
    plan: Path,
    /,
    *,
    out: Path,
    rig: RigOption = None,
    sim: SimOption = None,
    json: JsonFlag = False,
) -> None:
    """Find ε for a plan's two liquids, for runs with heater_calibration = "reuse".

    Parameters
    ----------
    plan
        Any plan; its liquids, temperature and flow are used.
    out
        The run file to make. It must not exist.
    """
    only_heater = read_plan(plan).model_copy(
        update={"method": "heater", "heater_calibration": "measure"}
    )
    source = named_rig(rig, sim)
    measure(source, RunJob(plan=only_heater, path=out.absolute()), plan, json)
    with open_record(out) as record:
        found = [(each, review(source.settings.name, each)) for each in heater_calibrations(record)]
    warn(f"{subject(each)}: {text}" for each, judged in found for text in judged.warnings)
    if json:
        print_json({"calibrations": [calibration_json(*pair) for pair in found]})
        return
    for calibration, judged in found:
        print_calibration(calibration, judged)
        say()


@app.command(name="list")
def list_(*, rig: RigOption = None, sim: SimOption = None, json: JsonFlag = False) -> None:
    """List a rig's present calibrations and its last verification."""
    name = named_rig(rig, sim).settings.name
    calibrations, verified, proven = current(name), latest_verification(name), sweep_proven(name)
    if json:
        described = [calibration_json(each, review(name, each)) for each in calibrations]
        verification = verified and verified.model_dump(mode="json", exclude={"version"})
        print_json(
            {"calibrations": described, "verification": verification, "sweep_proven": proven}
        )
        return
    say(f"The rig {name}, in {folder_of(name)}\n")
    rows = [[subject(c), f"{c.date.astimezone():%Y-%m-%d}", equation(c)] for c in calibrations]
    if rows:
        print_table(["calibration", "date", "line (R in counts/s)"], rows)
    else:
        say("No calibration has been kept.")
    say(f"\nVerification: {describe_verification(verified) if verified else 'none'}")
    say("Sweeps: " + ("have matched plateaus" if proven else "provisional"))


def _water_T_K(given: float | None, source: RigSource) -> float:
    if given is not None:
        return given
    if source.sim is None:
        raise InputError("give the water's temperature with --water-T-K")
    return 298.15


def _lowest_rate(rig: str, pump: Pump, plan: Path | None) -> float:
    if plan is None:
        return guide.DEFAULT_LOWEST_COUNTS_S
    return guide.lowest_planned_rate(rig, pump, read_plan(plan))


def _from_table(pump: Pump, path: Path, water_T_K: float, air: Air | None) -> PumpCalibration:
    unread: list[Notice] = []
    weighings = tuple(read_weighings(path, unread))
    warn(map(str, unread))
    with placed(path):
        return guide.pump_calibration(pump, weighings, water_T_K, air)


def _show_pump(rig: str, calibration: PumpCalibration, plot: Path | None, json: bool) -> None:
    judged = review(rig, calibration)
    warn(judged.warnings)
    if calibration.air is None:
        warn(["the air was not given, so buoyancy leaves the flow 0.1 % low"])
    if plot:
        from mixcal.plots.rig import plot_pump_line

        title = f"{subject(calibration)} of the rig {rig}, {calibration.date.astimezone():%Y-%m-%d}"
        save_plot(plot_pump_line(calibration.line, title), plot, overwrite=True)
    if json:
        print_json(calibration_json(calibration, judged))
    else:
        print_calibration(calibration, judged)
