"""Carrying out a run for a command that does more with it than `mixcal run`."""

from pathlib import Path

from mixcal.cli.following import at_terminal, carry_out
from mixcal.cli.output import warn
from mixcal.formats.outputs import check_output
from mixcal.formats.places import placed
from mixcal.rigs.source import RigSource
from mixcal.runs.engine.jobs import ResumeJob, RunJob
from mixcal.runs.prepare import prepare
from mixcal.runs.preview import preview
from mixcal.runs.service.sessions import session


def measure(source: RigSource, job: RunJob | ResumeJob, place: Path | str, json: bool) -> None:
    """`place` names the plan in messages."""
    if isinstance(job, RunJob):
        check_output(job.path)
        with placed(place):
            warn(preview(prepare(job.plan, source.open())).warnings)
    with session(source, background=at_terminal() and not json, shared=False) as client:
        carry_out(client, job)
