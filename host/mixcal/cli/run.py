"""`mixcal preview`, `run` and `resume`."""

from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from mixcal.cli.following import at_terminal, carry_out, follow
from mixcal.cli.output import JsonFlag, print_json, print_table, say, tell, warn
from mixcal.cli.reduce import print_reduction
from mixcal.cli.rig import RigOption, SimOption, named_rig
from mixcal.formats.files import check_output
from mixcal.report.tables.reduction import reduction_json
from mixcal.rigs.source import RigSource, real_rig
from mixcal.runs import prepare as previews
from mixcal.runs.engine.jobs import ResumeJob, RunJob
from mixcal.runs.engine.recording import check_unfinished, rig_of_run
from mixcal.runs.plan import read_plan
from mixcal.runs.prepare import prepare
from mixcal.runs.record import Setup, Step
from mixcal.runs.reduction import reduce_record
from mixcal.runs.results import Costs, costs
from mixcal.runs.runfile import open_record
from mixcal.runs.service.client import Client, check_outcome
from mixcal.runs.service.sessions import running_engines, session
from mixcal.text import duration
from mixthermo.calorimetry import Reduction
from mixthermo.errors import InputError, placed

DetachFlag = Annotated[
    bool, Parameter(name="--detach", help="Start the run in the background and return.")
]


def run(
    plan: Path,
    /,
    *,
    out: Path,
    rig: RigOption = None,
    sim: SimOption = None,
    detach: DetachFlag = False,
    json: JsonFlag = False,
) -> None:
    """Carry out a plan. Ctrl-C stops the pumps and the run; closing the terminal does not.

    Parameters
    ----------
    plan
        The plan file.
    out
        The run file to make. It must not exist.
    """
    job = RunJob(plan=read_plan(plan), path=out.absolute())
    _start(named_rig(rig, sim), job, plan, detach, json)


def resume(
    run_file: Path,
    /,
    *,
    rig: RigOption = None,
    detach: DetachFlag = False,
    json: JsonFlag = False,
) -> None:
    """Finish an interrupted run. If it is still going, follow it.

    Parameters
    ----------
    run_file
        The run file. Unless --rig is given, its rig is opened as it was last used.
    """
    for name, status in running_engines().items():
        if status.run and status.run.run_file.resolve() == run_file.resolve():
            tell(f"The run is still going, on the rig {name}.")
            if not detach:
                with closing(Client(name)) as client:
                    follow(client, status.job_number)
                print_run(run_file, json)
            return
    check_unfinished(run_file)
    source = real_rig(rig) if rig else rig_of_run(run_file)
    _start(source, ResumeJob(path=run_file.absolute()), run_file, detach, json)


def _start(
    source: RigSource, job: RunJob | ResumeJob, place: Path, detach: bool, json: bool
) -> None:
    if detach and json:
        raise InputError("--json waits for the run's results, so it cannot go with --detach")
    if detach:
        launch(source, job, place)
    else:
        measure(source, job, place, json)
        print_run(job.path, json)


def print_run(path: Path, json: bool) -> None:
    reduction, cost = run_results(path)
    warn(reduction.warnings)
    if json:
        print_json(run_json(reduction, cost))
        return
    print_reduction(reduction)
    say(describe_costs(cost))


def run_results(path: Path) -> tuple[Reduction, Costs]:
    with open_record(path) as record:
        return reduce_record(record, f"run {path.name}"), costs(record)


def run_json(reduction: Reduction, cost: Costs) -> dict[str, Any]:
    return {**reduction_json(reduction), **asdict(cost)}


def describe_costs(cost: Costs) -> str:
    refills = f", and {duration(cost.refill_time_s)} of refills" if cost.refill_time_s else ""
    return f"It took {duration(cost.rig_time_s)} on the rig{refills}; {cost.liquid_cm3:.1f} cm³."


def measure(source: RigSource, job: RunJob | ResumeJob, place: Path | str, json: bool) -> None:
    """Follow a run to its end. `place` names the plan in messages."""
    _check(source, job, place)
    background = at_terminal() and not json
    with session(source, background=background, shared=False) as client:
        if background:
            tell("Ctrl-C stops the run. If this terminal closes, the run goes on.")
        carry_out(client, job)


def launch(source: RigSource, job: RunJob | ResumeJob, place: Path | str) -> None:
    """Start a run in the background, and return once it has begun."""
    _check(source, job, place)
    with session(source, background=True, shared=False) as client:
        if outcome := client.wait_until_begun(client.submit(job)):
            check_outcome(outcome)
        tell(f"The run has begun on the rig {client.name}; mixcal status follows it.")


def _check(source: RigSource, job: RunJob | ResumeJob, place: Path | str) -> None:
    if isinstance(job, RunJob):
        check_output(job.path)
        with placed(place):
            warn(previews.preview(prepare(job.plan, source.open())).warnings)


def preview(
    plan: Path, /, *, rig: RigOption = None, sim: SimOption = None, json: JsonFlag = False
) -> None:
    """Show a plan's motor rates, duration and liquid, from full syringes. Nothing moves.

    Parameters
    ----------
    plan
        The plan file.
    """
    wanted, source = read_plan(plan), named_rig(rig, sim)
    with placed(plan):
        setup = prepare(wanted, source.open())
        seen = previews.preview(setup)
    warn(seen.warnings)
    if json:
        print_json(_document(seen))
    else:
        _print(setup, seen)


def _document(seen: previews.Preview) -> dict[str, Any]:
    ahead = seen.forecast
    steps = [
        {
            "label": step.label,
            "start_s": start_s,
            "expected_s": step.expected_s,
            "x1": step.x1,
            "rate_A_counts_s": step.rates_at(0)[0],
            "rate_B_counts_s": step.rates_at(0)[1],
            "heater": step.heater,
        }
        for step, start_s in zip(seen.steps, ahead.starts_s, strict=True)
    ]
    return {
        "steps": steps,
        "rig_time_s": ahead.rig_time_s,
        "refill_time_s": ahead.refill_time_s,
        "liquid_A_cm3": ahead.liquid_cm3[0],
        "liquid_B_cm3": ahead.liquid_cm3[1],
        "person_needed": [asdict(visit) for visit in ahead.visits],
        "warnings": seen.warnings,
    }


def _print(setup: Setup, seen: previews.Preview) -> None:
    ahead = seen.forecast
    say(f"Method {setup.plan.method} at {setup.plan.T_K:g} K")
    for pump, filling, cm3 in zip("AB", setup.fillings, ahead.liquid_cm3, strict=True):
        names = " + ".join(f"{c.name} ({c.CAS or 'no CAS number'})" for c in filling.components)
        say(f"Pump {pump}: {names}, about {cm3:.1f} cm³")
    say()
    rows = [
        (f"{start_s / 60:.0f}", step.label, _rate(step, 0), _rate(step, 1), "on" * step.heater)
        for step, start_s in zip(seen.steps, ahead.starts_s, strict=True)
    ]
    print_table(("at min", "step", "A counts/s", "B counts/s", "heater"), rows)
    say()
    refills = f", and {duration(ahead.refill_time_s)} of refills" if ahead.refills_s else ""
    say(f"About {duration(ahead.rig_time_s)} on the rig{refills}.")
    say("A person is needed at the start, to confirm the valves" + ("," if ahead.visits else "."))
    for visit in ahead.visits:
        say(f"  after {duration(visit.at_s)}, to {visit.why}")


def _rate(step: Step, index: int) -> str:
    first, last = step.rates_at(0)[index], step.rates_at(step.expected_s)[index]
    return f"{first:.0f}→{last:.0f}" if step.ramp else f"{first:.1f}"
