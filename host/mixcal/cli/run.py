"""`mixcal run` and `mixcal resume`."""

from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from mixcal.cli.following import follow
from mixcal.cli.measuring import launch, measure
from mixcal.cli.output import JsonFlag, print_json, say, tell, warn
from mixcal.cli.reduced import print_reduction, reduction_json
from mixcal.cli.rig_choice import RigOption, SimOption, named_rig
from mixcal.rigs.source import RigSource, real_rig
from mixcal.runs.costs import Costs, costs
from mixcal.runs.engine.jobs import ResumeJob, RunJob
from mixcal.runs.plan import read_plan
from mixcal.runs.reduction import reduce_record
from mixcal.runs.resuming import check_unfinished, rig_of_run
from mixcal.runs.runfile import open_record
from mixcal.runs.service.client import Client
from mixcal.runs.service.sessions import running_engines
from mixcal.text import duration
from mixthermo.calorimetry import Reduction
from mixthermo.errors import InputError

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
