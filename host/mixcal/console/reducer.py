"""A growing run's points, worked out in a process of its own.

A reduction holds all the samples at once, and may take seconds. Done in the console, it would
slow the stop key, and leave the console larger each time.
"""

import asyncio
import math
import pickle
import sys
import time
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE

from mixcal.console.feed import RunSoFar
from mixcal.errors import Failure
from mixcal.runs.reduction import reduce_run
from mixthermo.calorimetry import Reduction
from mixthermo.errors import InputError

_REST_SHARE = 30
"""The time between two reductions over the time that one takes: about 3 % of a core."""


class Reducer:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._edition: object = None
        self._at_s = 0.0
        """The run's time at the last reduction."""
        self._cost_s = 0.0
        self._ended_s = -math.inf
        """On the monotonic clock; infinite while a reduction is going on."""

    def claim(self, run: RunSoFar) -> bool:
        """Whether `reduce` is due; if so, the caller must call it."""
        t_s = float(run.whole.t_s[-1]) if len(run.whole) else 0.0
        rested_s = time.monotonic() - self._ended_s
        # On a fast simulated rig, the run's own clock is the first to pass this.
        too_soon = max(t_s - self._at_s, rested_s) < _REST_SHARE * self._cost_s
        if run.edition == self._edition or rested_s < 0 or (too_soon and not run.finished):
            return False
        self._edition, self._at_s, self._ended_s = run.edition, t_s, math.inf
        return True

    async def reduce(self) -> Reduction:
        try:
            reduction, self._cost_s = await reduce_apart(self.path)
            return reduction
        finally:
            self._ended_s = time.monotonic()


async def reduce_apart(path: Path) -> tuple[Reduction, float]:
    """The reduction, and the processor time that it took."""
    command = sys.executable, "-P", "-m", __name__, path
    child = await asyncio.create_subprocess_exec(*command, stdin=DEVNULL, stdout=PIPE, stderr=PIPE)
    try:
        result, trouble = await child.communicate()
    finally:
        with suppress(ProcessLookupError):
            child.kill()
        await child.wait()
    if child.returncode:
        cause = trouble.decode(errors="replace").strip().rpartition("\n")[2]
        raise Failure(f"the points could not be worked out: {cause or 'the process was killed'}")
    reduction, cost_s = pickle.loads(result)
    return reduction, cost_s


def _main(path: Path) -> None:
    try:
        reduction = reduce_run(path)
    except (InputError, Failure) as error:
        sys.exit(str(error))
    pickle.dump((reduction, time.process_time()), sys.stdout.buffer)


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
