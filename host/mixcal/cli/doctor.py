"""`mixcal doctor`."""

import sys
import textwrap
from contextlib import closing
from dataclasses import asdict

from mixcal.cli.output import JsonFlag, print_json, say, tell
from mixcal.cli.rig_choice import RigOption, SimOption, named_rig
from mixcal.rigs.board import open_board, read_rig
from mixcal.rigs.doctor import examine
from mixcal.rigs.doctor.findings import Finding
from mixthermo.errors import InputError


def doctor(
    *, rig: RigOption = None, sim: SimOption = None, port: str | None = None, json: JsonFlag = False
) -> int:
    """Test the board and its wiring, and say what to check. Exits with 1 if a test fails.

    The heater runs for 20 s. A pump moves only once you have confirmed its valve.

    Parameters
    ----------
    port
        The serial port. Default: the rig file's, or that of the only Pico on USB.
    """
    if sim is not None and port:
        raise InputError("the simulated rig has no port; leave out --port or --sim")
    opened = open_board(read_rig(rig, port)) if sim is None else named_rig(rig, sim).open()
    ask = _ask if sim is None and sys.stdin.isatty() else None
    tell("Testing the link, then the sensors and the heater, which takes 40 s.")
    findings = []
    with closing(examine(opened, ask)) as examination:
        for finding in examination:
            findings.append(finding)
            (tell if json else say)(_line(finding))
    failures = sum(finding.outcome == "failed" for finding in findings)
    if json:
        print_json({"passed": not failures, "checks": [asdict(finding) for finding in findings]})
    else:
        skips = sum(finding.outcome == "skipped" for finding in findings)
        say(f"\n{len(findings) - failures - skips} passed, {failures} failed, {skips} skipped")
    return 1 if failures else 0


def _line(finding: Finding) -> str:
    outcome = "FAILED" if finding.outcome == "failed" else finding.outcome
    head = f"{outcome:<9}{finding.check:<13}"
    return textwrap.fill(finding.detail, 80, initial_indent=head, subsequent_indent=" " * len(head))


def _ask(question: str) -> bool:
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
