"""Choose the samples of a run that a fit may use, and say what flowed during each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mixthermo.arrays import Floats, Ints, Mask
from mixthermo.signal import spline
from mixthermo.signal.bubbles import bubble_mask, noise_V, runs_of, widened
from mixthermo.trace import Trace

SpanKind = Literal["baseline", "heater", "point", "ramp"]

JUMP_S = 40.0
"""After a sudden change of flow or heater, the time whose shape no model is trusted with."""
SPARED_SHARE = 0.25
"""A long plateau can spare this share of its time for that, up to twice `JUMP_S`."""
AFTER_BUBBLE_S = 15
SHORTEST_S = 20
"""Fewer clean samples than this in a row are not worth using."""
LONG_GAP_S = 60.0
"""Across a longer gap, what the cell went through is taken as unknown."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Span:
    """A time of steady pumping, or one ramp of composition at a steady total flow."""

    kind: SpanKind
    start_s: float
    end_s: float
    changed_s: float
    """When flow or heater last changed suddenly: at `start_s`, or before."""
    baselines: tuple[int, int]
    """Which baselines of liquids A and B lie under it: one a liquid and flow, numbered from 1.
    0 is none, so that the height is measured from 0 V."""
    share_A: float | Floats
    """Pump A's share of the volume. A ramp has one for each of its samples."""
    x1: Floats | None = None
    """A ramp's composition at each of its samples."""


@dataclass(frozen=True, eq=False)
class Ramp:
    rows: slice
    """Its place among the usable samples."""
    offsets: Ints
    """The place of each of those among the ramp's own samples."""
    share_A: Floats
    basis: Floats
    rising: bool


@dataclass(frozen=True, eq=False)
class Usable:
    """The usable samples, in pieces: one for each plateau, one or more for a ramp."""

    spans: Sequence[Span]
    t_s: Floats
    E_V: Floats
    """The whole trace, a sample a second, with bubbles and short gaps bridged."""
    gaps: Ints
    """The first sample, and the first after each long gap."""
    noise_V: float
    rows: Ints
    """The samples that are clean, and follow a clean one."""
    piece: Ints
    """For each row."""
    starts: Ints
    """For each piece, its first row."""
    owner: Ints
    """For each piece, its span."""
    ramps: Sequence[Ramp]

    def per_row(self, of_spans: Sequence[float]) -> Floats:
        return np.array(of_spans, dtype=float)[self.owner[self.piece]]


def usable_samples(trace: Trace, spans: Sequence[Span]) -> Usable | None:
    """None if no span has enough clean samples."""
    bubbles = bubble_mask(trace.E_V)
    read = np.isfinite(trace.E_V) & ~bubbles
    step_s = np.diff(trace.t_s, prepend=-np.inf)
    paired = read & np.roll(read, 1) & (step_s < 1.5)
    clean = ~widened(bubbles, before=0, after=AFTER_BUBBLE_S)
    pieces: list[Ints] = []
    owner: list[int] = []
    ramps = []
    used = 0
    for index, span in enumerate(spans):
        found = _pieces_of(span, trace.t_s, clean, paired)
        count = sum(map(len, found))
        if found and span.x1 is not None:
            offsets = np.concatenate(found) - np.searchsorted(trace.t_s, span.start_s)
            rows, rising = slice(used, used + count), bool(span.x1[-1] > span.x1[0])
            ramps.append(
                Ramp(rows, offsets, np.asarray(span.share_A), spline.basis(span.x1), rising)
            )
        pieces += found
        owner += [index] * len(found)
        used += count
    if not pieces:
        return None
    sizes = np.array([len(piece) for piece in pieces])
    return Usable(
        spans=spans,
        t_s=trace.t_s,
        E_V=np.interp(trace.t_s, trace.t_s[read], trace.E_V[read]),
        gaps=_after_long_gaps(trace.t_s, read),
        noise_V=noise_V(np.where(read, trace.E_V, np.nan)),
        rows=np.concatenate(pieces),
        piece=np.repeat(np.arange(len(sizes)), sizes),
        starts=np.cumsum(sizes) - sizes,
        owner=np.array(owner),
        ramps=ramps,
    )


def _pieces_of(span: Span, t_s: Floats, clean: Mask, paired: Mask) -> list[Ints]:
    spare_s = 0 if span.kind == "ramp" else SPARED_SHARE * (span.end_s - span.changed_s)
    from_s = max(span.start_s, span.changed_s + float(np.clip(spare_s, JUMP_S, 2 * JUMP_S)))
    first, stop = np.searchsorted(t_s, [from_s, span.end_s], side="right")
    runs = runs_of(clean[first:stop])
    pieces = [first + run.start + np.flatnonzero(paired[first:stop][run]) for run in runs]
    pieces = [piece for piece in pieces if len(piece) >= SHORTEST_S]
    return pieces if span.kind == "ramp" else sorted(pieces, key=len)[-1:]


def _after_long_gaps(t_s: Floats, read: Mask) -> Ints:
    rows = np.flatnonzero(read)
    return rows[np.diff(t_s[rows], prepend=-np.inf) > LONG_GAP_S]
