"""Carrying out a run from a command."""

from pathlib import Path

from mixcal.cli.following import at_terminal, carry_out
from mixcal.cli.output import tell, warn
from mixcal.formats.files import check_output
from mixcal.rigs.source import RigSource
from mixcal.runs.engine.jobs import ResumeJob, RunJob
from mixcal.runs.prepare import prepare
from mixcal.runs.preview import preview
from mixcal.runs.service.client import check_outcome
from mixcal.runs.service.sessions import session
from mixthermo.errors import placed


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
            warn(preview(prepare(job.plan, source.open())).warnings)
