"""Fitting a model given by its name."""

from collections.abc import Sequence

from mixthermo.dataset import Dataset
from mixthermo.fitting.fitter import fit_model
from mixthermo.fitting.result import Fit
from mixthermo.models import Curve, Options, model_named


def fit(
    data: Dataset,
    model: str = "redlich-kister",
    *,
    terms: int | None = None,
    T_degree: int = 0,
    alpha: float | None = 0.3,
    binaries: Sequence[Fit | Curve] = (),
    missing_terms: int = 0,
    weighted: bool = False,
) -> Fit:
    """Fit a model to all the points of `data`."""
    options = Options(
        terms=terms,
        T_degree=T_degree,
        T0_K=round(float(data.T_K.mean()), 2) if T_degree else 0.0,
        alpha=alpha,
        binaries=tuple(b.curve if isinstance(b, Fit) else b for b in binaries),
        missing_terms=missing_terms,
    )
    return fit_model(
        model_named(model)(data.components, data.property, options), data, weighted=weighted
    )
