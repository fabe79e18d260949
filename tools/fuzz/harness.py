"""A small mutation fuzzer, shared by the scripts in this folder.

A script calls `sys.exit(fuzz(target, seeds, expected=(InputError,)))`. The target takes bytes.
A finding is any other exception, a warning, or an input that takes too long. Each kind of finding
is shrunk and saved once, and `--replay FILE` runs it again with its traceback.
"""

import argparse
import random
import re
import signal
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

Target = Callable[[bytes], object]
Mutation = Callable[[bytes, random.Random], bytes]

_SLOW_CPU_S = 2.0
_POOL_SIZE = 400
_NUMBER = re.compile(rb"-?\d+(?:\.\d+)?")
_ODD_NUMBERS = b"0 -0 -1 1 2 1e308 -1e308 1e999 1e-320 nan inf 4294967296 1,234 1_0 0x1 . -".split()
_ODD_NUMBERS += [b"", b"9" * 5000]


class _TooSlow(BaseException):
    """Not an Exception, so that no handler in the target can swallow it."""


def mutate(
    data: bytes, rng: random.Random, pool: Sequence[bytes], tokens: Sequence[bytes]
) -> bytes:
    """One random change to bytes, numbers or lines."""
    start = rng.randint(0, len(data))
    end = start + rng.choice((0, 1, 1, 2, 8, 60))
    kind = rng.randrange(9)
    if kind == 0:
        return data[:start] + rng.randbytes(1) + data[start + 1 :]
    if kind == 1:
        return data[:start] + (data[end:] if rng.random() < 0.9 else b"")
    if kind == 2:
        return data[:start] + data[start:end] * rng.choice((2, 3, 300)) + data[end:]
    if kind == 3:
        other = rng.choice(pool)
        cut = rng.randint(0, len(other))
        return data[:start] + other[cut : cut + rng.choice((4, 30, 400))] + data[end:]
    if kind == 4 and (number := _NUMBER.search(data, start)):
        return data[: number.start()] + rng.choice(_ODD_NUMBERS) + data[number.end() :]
    if kind in (5, 6) and tokens:
        return data[:start] + rng.choice(tokens) + data[end:]
    lines = data.splitlines(keepends=True) or [b""]
    line = lines.pop(rng.randrange(len(lines)))
    for _ in range(rng.randrange(3)):
        lines.insert(rng.randint(0, len(lines)), line)
    return b"".join(lines)


def fuzz(
    target: Target,
    seeds: Sequence[bytes],
    *,
    expected: tuple[type[Exception], ...] = (),
    tokens: Sequence[bytes] = (),
    mutations: Sequence[Mutation] = (),
) -> int:
    """Run for --seconds of CPU time, and return the exit status: 1 if anything was found.

    `tokens` are words of the format to splice in; `mutations` know its structure.
    """
    arguments = _arguments()
    if arguments.replay:
        target(arguments.replay.read_bytes())
        return 0
    rng, pool = random.Random(arguments.seed), list(seeds)
    counts: Counter[str] = Counter()
    deadline = time.process_time() + arguments.seconds
    while time.process_time() < deadline:
        data = rng.choice(seeds if rng.random() < 0.4 else pool)
        for _ in range(rng.choice((1, 1, 2, 3, 6))):
            structured = mutations and rng.random() < 0.6
            data = (
                rng.choice(mutations)(data, rng) if structured else mutate(data, rng, pool, tokens)
            )
        outcome = _outcome(target, data, expected)
        counts[outcome] += 1
        if outcome.startswith("finding"):
            if counts[outcome] == 1:
                _save(outcome, _shrunk(target, data, expected, outcome), arguments.out)
        # Without coverage to go by, a refusal from a new place stands for a new path.
        elif len(data) < 50_000 and (counts[outcome] == 1 or outcome == "accepted"):
            pool.append(data)
            if len(pool) > _POOL_SIZE:
                pool.pop(rng.randrange(len(pool)))
    return _summary(counts)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser()
    parser.add_argument("--seconds", type=float, default=60, help="CPU time to spend")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path(tempfile.gettempdir()) / "mixcal-fuzz")
    parser.add_argument("--replay", type=Path, help="run one saved input")
    return parser.parse_args()


def _interrupt(*_: object) -> None:
    raise _TooSlow


def _outcome(target: Target, data: bytes, expected: tuple[type[Exception], ...]) -> str:
    signal.signal(signal.SIGVTALRM, _interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, _SLOW_CPU_S)
    try:
        with warnings.catch_warnings(action="error"):
            target(data)
    except _TooSlow:
        return f"finding: more than {_SLOW_CPU_S} s"
    except Exception as error:
        frame, line = list(traceback.walk_tb(error.__traceback__))[-1]
        verdict = "refused" if isinstance(error, expected) else "finding"
        return f"{verdict}: {type(error).__name__} at {Path(frame.f_code.co_filename).name}:{line}"
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return "accepted"


def _shrunk(
    target: Target, data: bytes, expected: tuple[type[Exception], ...], finding: str
) -> bytes:
    deadline = time.process_time() + 3
    size = len(data) // 2
    while size and time.process_time() < deadline:
        start = 0
        while start < len(data) and time.process_time() < deadline:
            shorter = data[:start] + data[start + size :]
            if _outcome(target, shorter, expected) == finding:
                data = shorter
            else:
                start += size
        size //= 2
    return data


def _save(finding: str, data: bytes, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / re.sub(r"\W+", "-", finding)
    path.write_bytes(data)
    print(f"{finding}\n  saved as {path}: {data[:300]!r}", flush=True)


def _summary(counts: Counter[str]) -> int:
    findings = sum(outcome.startswith("finding") for outcome in counts)
    refusals = [count for outcome, count in counts.items() if outcome.startswith("refused")]
    print(
        f"{counts.total()} inputs: {counts['accepted']} accepted, {sum(refusals)} refused "
        f"at {len(refusals)} places, {findings} findings"
    )
    return 1 if findings else 0
