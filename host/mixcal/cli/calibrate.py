"""`mixcal calibrate`."""

import sys
import termios
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import App, Group, Parameter

from mixcal.cli.following import at_terminal, carry_out
from mixcal.cli.output import (
    JsonFlag,
    Overwrite,
    check_outputs,
    print_json,
    print_table,
    save_plot,
    say,
    tell,
    warn,
)
from mixcal.cli.rig import RigOption, SimOption, named_rig
from mixcal.cli.run import measure
from mixcal.errors import Failure
from mixcal.formats.readings.keys import AirSettings
from mixcal.formats.readings.tables import read_weighings
from mixcal.formats.settings import check_settings
from mixcal.formats.tables.numerals import parse_number
from mixcal.report.tables.calibration import calibration_json, kept_table, residual_table
from mixcal.rigs import PUMPS, Pump
from mixcal.rigs.settings import RigSettings
from mixcal.rigs.source import RigSource
from mixcal.runs.calibrations import pump as guide
from mixcal.runs.calibrations.pump import Draft, add_weighing, doubt, preparation, weighing_of
from mixcal.runs.calibrations.review import (
    Review,
    current,
    describe,
    describe_verification,
    review,
    subject,
)
from mixcal.runs.calibrations.store import (
    Calibration,
    PumpCalibration,
    folder_of,
    heater_calibrations,
    latest_verification,
    sweep_proven,
)
from mixcal.runs.engine.jobs import RunJob
from mixcal.runs.engine.status import Delivery
from mixcal.runs.plan import read_plan
from mixcal.runs.runfile import open_record
from mixcal.runs.service.client import Client
from mixcal.runs.service.sessions import session
from mixcal.text import duration
from mixthermo.calorimetry.weighing import Air, Weighing
from mixthermo.errors import InputError, placed
from mixthermo.notices import Notice, prefixed

_GROUP = Group("The air at the balance, to correct for buoyancy")


def _option(name: str, explanation: str) -> Any:
    return Parameter(name=name, help=explanation, group=_GROUP)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class AirOptions:
    T_K: Annotated[float | None, _option("--air-T-K", "Its temperature.")] = None
    p_kPa: Annotated[float | None, _option("--air-p-kPa", "Its pressure.")] = None
    humidity_percent: Annotated[
        float | None, _option("--humidity-percent", "Its relative humidity.")
    ] = None
    weights_g_cm3: Annotated[
        float | None, _option("--weights-g-cm3", "The weights' density: 8.0 (steel), 8.4 (brass).")
    ] = None

    def settings(self) -> AirSettings | None:
        given = {key: value for key, value in asdict(self).items() if value is not None}
        if not given:
            return None
        if None in (self.T_K, self.p_kPa, self.humidity_percent):
            raise InputError("give --air-T-K, --air-p-kPa and --humidity-percent together")
        return check_settings(given, AirSettings, "the air")


NO_AIR = AirOptions()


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
    notices = [n for each, judged in found for n in prefixed(subject(each), judged.notices)]
    warn(notices)
    if json:
        print_json({"calibrations": [calibration_json(*pair) for pair in found]}, notices)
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
    if calibrations:
        print_table(kept_table(calibrations))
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
    warn(unread)
    with placed(path):
        return guide.pump_calibration(pump, weighings, water_T_K, air)


def _show_pump(rig: str, calibration: PumpCalibration, plot: Path | None, json: bool) -> None:
    judged = review(rig, calibration)
    warn(judged.notices)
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


def print_calibration(calibration: Calibration, judged: Review) -> None:
    say(describe(calibration, judged) + "\n")
    print_table(residual_table(calibration, judged))


def weigh_all(client: Client, rig: RigSettings, draft: Draft) -> Draft:
    """A simulated rig brings its own operator and balance."""
    by_hand = not client.status().simulated
    tell(
        f"Pump {draft.pump}: {len(draft.to_do())} weighings to go, about "
        f"{duration(sum(for_s for _, for_s in draft.to_do()))} and "
        f"{draft.water_cm3():.0f} cm³ of water. Each is saved as it is entered."
    )
    primed = False
    while draft.to_do():
        _prepare(client, rig, draft, primed, by_hand)
        primed = True
        rate, for_s = draft.to_do()[0]
        place = f"{len(draft.weighings) + 1} of {len(draft.rates_counts_s)}"
        tell(f"Weighing {place}: {rate:g} counts/s for {duration(for_s)}")
        if by_hand:
            _ask("Tare a covered vial, put it under the outlet, and press Enter.")
        delivery = carry_out(client, draft.next_job()).delivery
        assert delivery
        if weighing := _weighing(draft, delivery):
            draft = add_weighing(rig.name, draft, weighing)
    return draft


def _prepare(client: Client, rig: RigSettings, draft: Draft, primed: bool, by_hand: bool) -> None:
    pumps = client.status().pumps
    level_cm3 = pumps[PUMPS.index(draft.pump)].level_cm3 if pumps else None
    jobs = preparation(rig, draft, level_cm3, primed=primed)
    if jobs and by_hand:
        _ask(
            f"With degassed water in syringe and reservoir {draft.pump}, lead that pump's tube "
            "to waste, and press Enter."
        )
    for job in jobs:
        carry_out(client, job)


def _weighing(draft: Draft, delivery: Delivery) -> Weighing | None:
    """None to take it again."""
    if delivery.weighed_g:
        return weighing_of(draft, delivery, delivery.weighed_g[PUMPS.index(draft.pump)])
    doubted = None
    while (typed := _ask("Type the water's mass in g, or 'again' to repeat this one.")) != "again":
        try:
            water_g = parse_number(typed.removesuffix("g").strip().replace(",", "."), ".")
            weighing = weighing_of(draft, delivery, water_g or 0)
        except InputError as error:
            tell(str(error))
            continue
        if weighing == doubted or not (reason := doubt(draft, weighing)):
            return weighing
        doubted = weighing
        tell(f"{reason}; if it is right, type it once more.")
    return None


def _ask(text: str) -> str:
    if at_terminal():  # what was typed while the pump ran is no answer
        termios.tcflush(sys.stdin, termios.TCIFLUSH)
    tell(text)
    line = sys.stdin.readline()
    if not line:
        raise Failure("no answer came; the same command goes on from the last weighing")
    return line.strip().casefold()
