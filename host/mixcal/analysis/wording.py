"""A fit in words, for the commands and the console alike."""

from mixcal.analysis.groups import state_text
from mixcal.text import decimals_for, fixed
from mixthermo.fitting import Fit
from mixthermo.models.base import SYMBOLS, UNITS


def heading(fit: Fit) -> str:
    data = fit.data
    return f"{SYMBOLS[data.property]} of {data.title()} at {state_text(data)}"


def form(fit: Fit) -> str:
    """Such as "redlich-kister, 6 terms (F test)"."""
    options, words = fit.model.options, [fit.model.name]
    if options.terms:
        words.append(
            f"{options.terms} term{'s' * (options.terms > 1)}{' (F test)' * bool(fit.f_tests)}"
        )
    if "alpha" in fit.model.takes and options.alpha is not None:
        words.append(f"alpha = {options.alpha:g}")
    if options.T_degree:
        words.append(f"degree {options.T_degree} in T")
    if fit.model.follows_T and not fit.isothermal:
        words.append(f"parameters at T0 = {options.T0_K:.8g} K")
    return ", ".join(words + ["weighted"] * fit.weighted)


def error_text(error: float | None) -> str:
    if error is None:
        return ""
    return fixed(error, decimals_for(error, 3)) if 1e-4 <= error < 1e7 else f"{error:.3g}"


def quality(fit: Fit) -> str:
    unit, count = UNITS[fit.data.property], int(fit.used.sum())
    if fit.predicted:
        return f"predicted from the binaries alone: rms {error_text(fit.s)} {unit}, {count} points"
    text = f"{count} points, s = {error_text(fit.s)} {unit}"
    if fit.leave_one_out is None:
        return f"{text}, no leave-one-out error"
    return f"{text}, leave-one-out {error_text(fit.leave_one_out)} {unit}"
