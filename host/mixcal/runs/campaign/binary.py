"""H_23, the excess enthalpy that a blend already holds when it enters the cell."""

from pathlib import Path

import numpy as np
import scipy

from mixcal.components import resolve
from mixcal.formats.datasets import read_datasets
from mixcal.formats.places import placed
from mixcal.runs.campaign.blends import components
from mixcal.runs.campaign.state import CampaignPlan, KnownBinary
from mixthermo.component import Component
from mixthermo.dataset import SAME_T_K, Dataset, binary_x
from mixthermo.errors import InputError
from mixthermo.fitting import fit
from mixthermo.fitting.result import fitted_rows
from mixthermo.fitting.terms import CONFIDENCE


def read_binary(path: Path, plan: CampaignPlan) -> KnownBinary:
    """The points of B + C at the plan's temperature, whichever comes first in the file."""
    wanted = components(plan)[1:]
    for dataset in read_datasets(path).datasets:
        liquids = [liquid if liquid.CAS else resolve(liquid.name) for liquid in dataset.components]
        rows = (abs(dataset.T_K - plan.T_K) <= SAME_T_K) & fitted_rows(dataset)
        if dataset.property != "HE_J_mol" or len(liquids) != 2 or not rows.any():
            continue
        for order in ((0, 1), (1, 0)):
            if all(map(Component.same_liquid, wanted, (liquids[i] for i in order))):
                known = known_binary(dataset.select(rows).reordered(order))
                with placed(path):
                    blend_enthalpy(known, plan.blends_x2[0])
                return known
    raise InputError(f"{path}: no H^E of {wanted[0].name} + {wanted[1].name} at {plan.T_K:g} K")


def known_binary(data: Dataset) -> KnownBinary:
    u = None if data.u_value is None else data.u_value.tolist()
    return KnownBinary(x2=data.x[:, 0].tolist(), HE_J_mol=data.value.tolist(), u_HE_J_mol=u)


def blend_enthalpy(known: KnownBinary, x2: float) -> tuple[float, float]:
    """H_23 and its standard uncertainty, from a Redlich-Kister curve through the points.

    The points' own uncertainty is added, since most of it is common to them all.
    """
    liquids = (Component("B"), Component("C"))
    # One isotherm's curve does not depend on which temperature it is said to be at.
    T_K = np.full(len(known.x2), 298.15)
    curve = fit(Dataset(liquids, "HE_J_mol", binary_x(known.x2), np.array(known.HE_J_mol), T_K))
    u_curve = curve.band([x2])[0] / scipy.special.stdtrit(curve.freedom, (1 + CONFIDENCE) / 2)
    nearest = int(abs(np.array(known.x2) - x2).argmin())
    u_points = known.u_HE_J_mol[nearest] if known.u_HE_J_mol else 0.0
    return float(curve([x2])[0]), float(np.hypot(u_curve, u_points))
