"""A binary's parameters in the form a + b/T, which process simulators and `thermo` take."""

import math
from dataclasses import dataclass
from typing import Any

from mixthermo.models import Curve
from mixthermo.models.base import R_J_K_MOL
from mixthermo.models.pairwise import LocalComposition

# name: (the equation, the sign of the energy in it, thermo's class, the stem of its arguments)
_FORMS = {
    "nrtl": ("tau_ij = A_ij + B_ij/T", 1, "NRTL", "tau"),
    "wilson": ("ln Lambda_ij = A_ij + B_ij/T", -1, "Wilson", "lambda"),
    "uniquac": ("ln tau_ij = A_ij + B_ij/T", -1, "UNIQUAC", "tau"),
}


@dataclass(frozen=True)
class SimulatorForm:
    equation: str
    parameters: dict[str, float]
    """A12, A21, B12_K and B21_K; for NRTL also alpha, and for UNIQUAC r1, r2, q1 and q2."""
    thermo_class: str
    thermo_arguments: dict[str, Any]
    """With `T` and `xs`, all that the class needs."""


def simulator_form(curve: Curve) -> SimulatorForm | None:
    """None for a model that has no such form."""
    model, own = curve.model, curve.parameters
    if not isinstance(model, LocalComposition):
        return None
    equation, sign, kind, stem = _FORMS[model.name]
    slopes = [own.get(f"b{ij}", 0.0) for ij in (12, 21)]
    a12, a21 = (sign * slope / R_J_K_MOL for slope in slopes)
    b12, b21 = (
        sign * (own[f"a{ij}"] - slope * model.options.T0_K) / R_J_K_MOL
        for ij, slope in zip((12, 21), slopes, strict=True)
    )
    further: dict[str, Any] = {}
    arguments: dict[str, Any] = {}
    if model.name == "wilson":
        V1, V2 = model.pure("V_cm3_mol")
        a12, a21 = a12 + math.log(V2 / V1), a21 + math.log(V1 / V2)
    elif model.name == "nrtl":
        alpha = further["alpha"] = own.get("alpha12", model.options.alpha)
        arguments["alpha_cs"] = [[0.0, alpha], [alpha, 0.0]]
    else:
        for size in "rq":
            arguments[f"{size}s"] = model.pure(f"uniquac_{size}").tolist()
            further[f"{size}1"], further[f"{size}2"] = arguments[f"{size}s"]
    arguments |= {f"{stem}_as": [[0.0, a12], [a21, 0.0]], f"{stem}_bs": [[0.0, b12], [b21, 0.0]]}
    parameters = {"A12": a12, "A21": a21, "B12_K": b12, "B21_K": b21, **further}
    return SimulatorForm(equation, parameters, kind, arguments)
