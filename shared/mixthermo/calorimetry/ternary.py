"""A ternary from pseudo-binary runs: H_123 = H_1+23 + (1 − x1) H_23."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mixthermo.calorimetry.results import Reduction
from mixthermo.component import Component
from mixthermo.dataset import Dataset


@dataclass(frozen=True)
class Section:
    """Liquid 1 mixed with one blend of liquids 2 and 3."""

    reduction: Reduction
    blend_x2: float
    HE_23_J_mol: float
    u_HE_23_J_mol: float


def ternary_dataset(
    components: tuple[Component, ...], sections: Sequence[Section], source: str = ""
) -> Dataset:
    rows = [(section, point) for section in sections for point in section.reduction.points]
    x1, HE, u_x1, u_HE = np.transpose([(p.x1, p.HE_J_mol, p.u_x1, p.u_HE_J_mol) for _, p in rows])
    x2, HE_23, u_23 = np.transpose([(s.blend_x2, s.HE_23_J_mol, s.u_HE_23_J_mol) for s, _ in rows])
    origins = np.concatenate([section.reduction.origins() for section in sections])
    first = sections[0].reduction
    return Dataset(
        components,
        "HE_J_mol",
        np.column_stack([x1, (1 - x1) * x2, (1 - x1) * (1 - x2)]),
        HE + (1 - x1) * HE_23,
        np.full(len(rows), first.T_K),
        p_kPa=None if first.p_kPa is None else np.full(len(rows), first.p_kPa),
        u_value=np.hypot(u_HE, (1 - x1) * u_23),
        u_x1=u_x1,
        HE_23_J_mol=HE_23,
        origin=origins if (origins != "measured").any() else None,
        two_phase_x1=first.two_phase_x1,
        source=source,
    )
