"""What a test of the rig finds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from mixcal.device import Link, Sample

Ask = Callable[[str], bool]
"""Puts a question to the person at the bench."""


@dataclass(frozen=True)
class Finding:
    check: str
    outcome: Literal["passed", "failed", "skipped"]
    detail: str
    """What was measured and, after a failure, what to check."""


def passed(check: str, detail: str) -> Finding:
    return Finding(check, "passed", detail)


def failed(check: str, detail: str) -> Finding:
    return Finding(check, "failed", detail)


def skipped(check: str, detail: str) -> Finding:
    return Finding(check, "skipped", detail)


def listen(link: Link, seconds: int) -> list[Sample]:
    """The next samples, whatever piled up during a question. Fewer if a fault comes."""
    link.rewind(link.connect().sample_count - 1)
    samples: list[Sample] = []
    while len(samples) < seconds:
        batch = link.read()
        samples += batch.samples
        if batch.fault:
            break
    return samples
