"""The options and the loading that `fit`, `compare`, `evaluate` and `predict` share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Annotated

import numpy as np
from cyclopts import Group as Panel
from cyclopts import Parameter

from mixcal.analysis.fitting import Request
from mixcal.analysis.groups import Group
from mixcal.cli.inputs import AS_WRITTEN, Reading
from mixcal.cli.output import warn
from mixcal.cli.volume_inputs import load_excess, load_published
from mixcal.formats.fits import is_saved_fit, read_fits
from mixthermo.arrays import Floats
from mixthermo.dataset import ROUNDING, Dataset, binary_x
from mixthermo.errors import InputError
from mixthermo.fitting import Fit
from mixthermo.fitting.result import fitted_rows
from mixthermo.volumetric.curves import VolumeCurve
from mixthermo.volumetric.pure import PureState

Files = Annotated[list[Path], Parameter(consume_multiple=True)]
Compositions = Annotated[list[str] | None, Parameter(name="--x", consume_multiple=True)]
Temperature = Annotated[float | None, Parameter(name="--T-K")]

_FOR_TERNARIES = Panel("For ternaries")
_HIGHEST_K = 2000.0


@Parameter(name="*", group=_FOR_TERNARIES)
@dataclass(frozen=True, kw_only=True)
class TernaryOptions:
    """
    Parameters
    ----------
    binaries
        The binaries' data, saved fits or V^E coefficients, in any order.
        Those of other liquids are ignored.
    binary_model
        The model for the binaries' data; by default redlich-kister.
    binary_terms
        Its number of terms; by default the F test chooses.
    missing_terms
        Fit this many Redlich-Kister terms, with the ternary's, for a binary that is not given.
    """

    binaries: Annotated[tuple[Path, ...], Parameter(consume_multiple=True, show_default=False)] = ()
    binary_model: str | None = None
    binary_terms: int | None = None
    missing_terms: Annotated[int, Parameter(show_default=False)] = 0

    def request(self, groups: Sequence[Group], pure: Sequence[PureState] = ()) -> Request:
        """Without --binaries, a ternary looks for its binaries among the data themselves."""
        if self != NO_TERNARY and all(len(group.data.components) == 2 for group in groups):
            raise InputError("the options for binaries serve a ternary, and no data are ternary")
        return Request(
            binaries=load_binaries(self.binaries, pure) if self.binaries else groups,
            pure=pure,
            binary_model=self.binary_model,
            binary_terms=self.binary_terms,
            missing_terms=self.missing_terms,
        )


NO_TERNARY = TernaryOptions()


def load(
    path: Path, reading: Reading = AS_WRITTEN, pure: Sequence[PureState] = ()
) -> list[Dataset]:
    """The datasets of a file that can be fitted."""
    if is_saved_fit(path):
        return [fit.data for fit in read_fits(path)]
    return load_excess(path, reading, pure)


def load_groups(
    paths: Sequence[Path],
    reading: Reading,
    two_phase: tuple[float, float] | None = None,
    pure: Sequence[PureState] = (),
) -> list[Group]:
    if not paths:
        raise InputError("name at least one file of data")
    if two_phase and not 0 <= two_phase[0] < two_phase[1] <= 1:
        raise InputError("--two-phase takes a lower and a higher x1, both from 0 to 1")
    return [
        Group(str(path), replace(data, two_phase_x1=two_phase) if two_phase else data)
        for path in paths
        for data in load(path, reading, pure)
    ]


def load_binaries(
    paths: Sequence[Path], pure: Sequence[PureState] = ()
) -> list[Group | Fit | VolumeCurve]:
    found: list[Group | Fit | VolumeCurve] = []
    for path in dict.fromkeys(paths):
        if is_saved_fit(path):
            found += read_fits(path)
        else:
            found += load_published(path, AS_WRITTEN) or load_groups([path], AS_WRITTEN, pure=pure)
    return found


def worth_fitting(groups: Sequence[Group]) -> list[Group]:
    """Archives hold stray points at other temperatures, which must not stop the rest."""
    enough = [len(g.data.components) > 1 and fitted_rows(g.data).sum() > 1 for g in groups]
    if not any(enough):
        return list(groups)
    pairs = list(zip(groups, enough, strict=True))
    warn(f"{g.place()}: skipped, with under two mixture points" for g, kept in pairs if not kept)
    return [group for group, kept in pairs if kept]


def check_temperature(T_K: float | None) -> None:
    if T_K is not None and not 50 <= T_K <= _HIGHEST_K:
        raise InputError(f"--T-K {T_K:g}: give kelvins, from 50 to {_HIGHEST_K:g}")


def compositions(given: Sequence[str] | None, size: int) -> Floats:
    """Rows of all fractions from words such as 0.25 or 0.2,0.3; by default an even grid."""
    if given:
        return np.array([_composition(word, size) for word in given])
    if size == 2:
        return binary_x(np.arange(21) / 20)
    if size > 5:
        raise InputError("with more than five liquids, give the compositions with --x")
    steps = 10 if size == 3 else size + 1
    shares = [row for row in product(range(steps + 1), repeat=size - 1) if sum(row) <= steps]
    return np.asarray(np.array([[*row, steps - sum(row)] for row in shares]) / steps)


def _composition(word: str, size: int) -> list[float]:
    try:
        x = [float(part) for part in word.split(",")]
    except ValueError:
        x = []
    if len(x) not in (size - 1, size) or not all(0 <= fraction <= 1 for fraction in x):
        form = ",".join(f"x{index}" for index in range(1, size))
        raise InputError(f"--x {word}: give {form}, with each mole fraction from 0 to 1")
    if len(x) < size:
        x.append(max(round(1 - sum(x), 15), 0.0))
    if abs(sum(x) - 1) > ROUNDING:
        raise InputError(f"--x {word}: the mole fractions do not sum to 1")
    return x
