"""Fitting a model given by its name."""

from collections.abc import Sequence

from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting.binaries import curve_of, matching, predict
from mixthermo.fitting.fitter import fit_model
from mixthermo.fitting.result import Fit
from mixthermo.models import Curve, Options, model_named
from mixthermo.models.pairwise import Pairwise


def fit(
    data: Dataset,
    model: str | None = None,
    *,
    terms: int | None = None,
    T_degree: int = 0,
    alpha: float | None = 0.3,
    binaries: Sequence[Fit | Curve] = (),
    missing_terms: int = 0,
    weighted: bool = False,
) -> Fit:
    """Fit a model to all the points of `data` together. No starting values are needed.

    Args:
        model: By default redlich-kister; for a ternary, tsao-smith (H^E) or cibulka (V^E).
        terms: By default the F test chooses.
        T_degree: The degree of the parameters as polynomials in T.
        alpha: NRTL's non-randomness; None fits it.
        binaries: Fits among which a ternary finds its own, in any order. Liebermann-Fried,
            Wilson, NRTL and UNIQUAC predict it from binaries that were fitted with that model.
        missing_terms: How many terms to fit, with the ternary's, for a binary that is not given.
        weighted: Weight each point by 1/u.

    >>> from mixthermo import Component
    >>> x = [[0.2, 0.8], [0.4, 0.6], [0.6, 0.4], [0.8, 0.2]]
    >>> data = Dataset((Component("a"), Component("b")), "HE_J_mol", x, [64, 96, 96, 64], 298.15)
    >>> round(fit(data).parameters["A0"], 6)
    400.0
    """
    kind = model_named(model or default_model(data))
    kind.check_applies(data.property, len(data.components))
    if not len(data):
        raise InputError("there are no points to fit")
    own = list(matching(binaries, data.components, data.property, data.T_K, data.p_kPa))
    if issubclass(kind, Pairwise) and len(data.components) > 2:
        if terms is not None or missing_terms:
            raise InputError(f"{kind.name} predicts from the binaries alone, and takes no terms")
        return predict(own, data, kind.name)
    options = Options(
        terms=terms,
        T_degree=T_degree,
        T0_K=round(float(data.T_K.mean()), 9),
        alpha=alpha,
        binaries=tuple(map(curve_of, own)),
        missing_terms=missing_terms,
    )
    return fit_model(kind(data.components, data.property, options), data, weighted=weighted)


def default_model(data: Dataset) -> str:
    if len(data.components) == 2:
        return "redlich-kister"
    return "tsao-smith" if data.property == "HE_J_mol" else "cibulka"
