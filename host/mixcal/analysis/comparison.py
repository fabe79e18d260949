"""Every model that applies to a dataset, ranked."""

import math
from dataclasses import dataclass, replace

from mixcal.analysis.fitting import Request, fit_data
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import Fit
from mixthermo.models import MODELS


@dataclass(frozen=True, eq=False)
class Comparison:
    fits: list[Fit]
    """By rising leave-one-out error; those that have none follow, by rising s."""
    left_out: dict[str, str]
    """The reason, for each model that is not among the fits."""


def compare_models(data: Dataset, request: Request) -> Comparison:
    fits, left_out = [], {}
    for name, kind in MODELS.items():
        own = replace(request, model=name)
        if "binaries" not in kind.takes:
            own = replace(own, binary_model=None, binary_terms=None, missing_terms=0)
        try:
            fits.append(fit_data(data, own))
        except InputError as error:
            left_out[name] = str(error)
    return Comparison(sorted(fits, key=_rank), left_out)


def _rank(fit: Fit) -> tuple[float, float]:
    return math.inf if fit.leave_one_out is None else fit.leave_one_out, fit.s
