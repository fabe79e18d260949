"""The least-squares problem of H^E and VLE together, and its minima."""

from dataclasses import dataclass, replace

import numpy as np

from mixthermo.arrays import Floats, Ints
from mixthermo.errors import InputError
from mixthermo.fitting.search import Problem, descend
from mixthermo.models import States
from mixthermo.vle.equilibrium import ln_gamma

_SEARCH_POINTS = 16
"""Of H^E, and of VLE. Larger sets are searched on so many points, and finished on all."""
_ROUNDS = ((400, 4), (120, 8), (40, 20))
"""How many of the best starts go on, and for how many steps."""
_FINALS = ((12, 15), (4, 300))
"""The same, on all the points."""


@dataclass(frozen=True, eq=False)
class JointProblem(Problem):
    """The first rows are H^E, and the last are ln p at the measured T and x (Barker 1953)."""

    pure_kPa: Floats
    """Both vapour pressures, for each row of VLE."""

    @property
    def enthalpies(self) -> int:
        """How many rows are H^E."""
        return len(self) - len(self.pure_kPa)

    def select(self, rows: Ints) -> "JointProblem":
        """`rows` must rise."""
        at = States(self.at.x[rows], self.at.T_K[rows], self.at.p_kPa[rows])
        pure_kPa = self.pure_kPa[rows[rows >= self.enthalpies] - self.enthalpies]
        return JointProblem(self.model, at, self.target[rows], self.weights[rows], pure_kPa)

    def enthalpy(self, values: Floats) -> Floats:
        at, count = self.at, self.enthalpies
        return self.model.excess(values, States(at.x[:count], at.T_K[:count], at.p_kPa[:count]))

    def partial_kPa(self, values: Floats) -> Floats:
        x, T_K = self.at.x[self.enthalpies :], self.at.T_K[self.enthalpies :]
        return np.asarray(x * self.pure_kPa * np.exp(ln_gamma(self.model, values, x[:, 0], T_K)))

    def calculated(self, values: Floats) -> Floats:
        partial = self.partial_kPa(values)
        ln_p = np.log(partial[..., 0] + partial[..., 1])
        return np.concatenate([self.enthalpy(values), ln_p], axis=-1)

    def residuals(self, values: Floats) -> Floats:
        return self.weights * (self.target - self.calculated(values))

    def complete(self, trials: Floats, weights: Floats) -> tuple[Floats, Floats]:
        return trials, weights * (self.target - self.calculated(trials))


def minima(problem: JointProblem) -> tuple[Floats, Floats]:
    """The values at the lowest few minima, best first, and their sums of squares."""
    with np.errstate(all="ignore"):
        few = _thinned(problem)
        trials = _starts(few)
        for part, rounds in ((few, _ROUNDS), (problem, _FINALS)):
            for kept, steps in rounds:
                trials, sums = descend(part, trials[:kept], part.weights, steps)
                order = np.argsort(sums, kind="stable")
                cells = np.round(trials[order] / (0.1 * problem.scale))
                distinct = order[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
                trials, sums = trials[distinct], sums[distinct]
    if not np.isfinite(sums[0]):
        raise InputError(f"{problem.model.name} has no value at some of these points")
    return trials, sums


def _thinned(problem: JointProblem) -> JointProblem:
    """Points spread over x and T, which weigh as much as those that they stand for."""
    rows, weights = [], problem.weights.copy()
    for part in np.split(np.arange(len(problem)), [problem.enthalpies]):
        ranks = np.linspace(0, len(part) - 1, min(len(part), _SEARCH_POINTS)).round().astype(int)
        order = np.lexsort((problem.at.x[part, 0], problem.at.T_K[part].round(-1)))
        rows.append(np.sort(part[order[ranks]]))
        weights[part] *= np.sqrt(len(part) / len(ranks))
    return replace(problem, weights=weights).select(np.concatenate(rows))


def _starts(problem: JointProblem) -> Floats:
    """A grid over the parameters that hold at T0, best first: local minima, then valley floors."""
    slopes = np.array([parameter.name.startswith("b") for parameter in problem.searched])
    axes = [np.array(p.starts) for p, b in zip(problem.searched, slopes, strict=True) if not b]
    grid = np.zeros((*map(len, axes), len(slopes)))
    grid[..., ~slopes] = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    if slopes.any():
        grid[..., slopes] = _best_slopes(problem, grid, np.diag(problem.scale)[slopes])
    grid = grid.clip(*problem.bounds)
    sums = np.nan_to_num((problem.residuals(grid) ** 2).sum(axis=-1), nan=np.inf, posinf=np.inf)
    dips = sum(
        (np.diff(sums, axis=axis, prepend=np.inf) < 0)
        & (np.diff(sums, axis=axis, append=np.inf) >= 0)
        for axis in range(sums.ndim)
    )
    return grid.reshape(-1, len(slopes))[np.lexsort((sums.ravel(), -np.ravel(dips)))]


def _best_slopes(problem: JointProblem, grid: Floats, steps: Floats) -> Floats:
    """One Gauss-Newton step in the slopes by T. It lands close, since H^E is linear in them."""
    here = np.nan_to_num(problem.residuals(grid), posinf=0, neginf=0)
    change = (here[..., None, :] - problem.residuals(grid[..., None, :] + 0.01 * steps)) / 0.01
    change = np.nan_to_num(change, posinf=0, neginf=0)
    normal = change @ change.swapaxes(-1, -2)
    normal += (1e-6 * normal + 0.1) * np.eye(len(steps))
    return np.asarray(np.linalg.solve(normal, change @ here[..., None])[..., 0] * steps.sum(axis=1))
