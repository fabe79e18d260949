"""Seeded rigs and mixtures, with every effect that the simulator has, for judging the methods.

Methods are tuned on one set, and figures are reported from the other. The two share no seeds, no
pairs of liquids and no curves. The curves are invented, and the liquids' properties are round
values for 298 K.
"""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Literal, NamedTuple

import numpy as np

from bench.fast_runs import Case, random_rig
from mixcal_sim.mixture import Curve, SkewedCurve
from mixcal_sim.settings import SimSettings, stream
from mixthermo.component import Component

SetName = Literal["tuning", "held-out"]
SETS: tuple[SetName, ...] = ("tuning", "held-out")
_FIRST_SEED = 1_000_000
"""Beyond the seeds of the tests and the other benchmarks."""


class Liquid(NamedTuple):
    M_g_mol: float
    rho_g_cm3: float
    viscosity_mPa_s: float
    heat_capacity_J_cm3_K: float


LIQUIDS = {
    "hexane": Liquid(86.175, 0.6548, 0.30, 1.49),
    "heptane": Liquid(100.202, 0.6795, 0.39, 1.52),
    "cyclohexane": Liquid(84.160, 0.7739, 0.89, 1.43),
    "methanol": Liquid(32.042, 0.7864, 0.54, 1.99),
    "ethanol": Liquid(46.068, 0.7851, 1.08, 1.91),
    "1-propanol": Liquid(60.095, 0.7996, 1.95, 1.91),
    "chloroform": Liquid(119.378, 1.4797, 0.54, 1.42),
    "water": Liquid(18.015, 0.99705, 0.89, 4.17),
}


def _alkane(random: Random) -> Curve:
    """Nearly a parabola, of 40 to 300 J/mol."""
    A0 = 4 * random.uniform(40, 300)
    return SkewedCurve(0, (A0, A0 * random.uniform(-0.3, 0.3), A0 * random.uniform(0, 0.12)))


def _alcohol(random: Random) -> Curve:
    """Steep where the alcohol is dilute: 12 to 30 kJ/mol at infinite dilution."""
    k, A0 = random.uniform(0.85, 0.96), random.uniform(2000, 4000)
    A1, A3 = A0 * random.uniform(0.4, 0.65), A0 * random.uniform(-0.1, 0.1)
    A2 = (1 - k) * random.uniform(12_000, 30_000) - A0 + A1 + A3
    return SkewedCurve(k, (A0, A1, A2, A3))


def _s_shaped(random: Random) -> Curve:
    """Positive where the first liquid is dilute, and negative at the other end."""
    A1 = -random.uniform(1000, 3000)
    A0, A2 = A1 * random.uniform(-0.25, 0.25), A1 * random.uniform(-0.25, 0)
    return SkewedCurve(random.uniform(0, 0.7), (A0, A1, A2))


def _water_like(random: Random) -> Curve:
    """A trough of 450 to 800 J/mol near x1 = 0.15, and a shoulder near the other end."""
    trough_x1, depth_J_mol = random.uniform(0.11, 0.2), random.uniform(400, 750)
    broad = SkewedCurve(0, (-random.uniform(800, 1400), 0, -random.uniform(0, 700)))

    def curve(x1: float) -> float:
        scaled = x1 / trough_x1
        return broad(x1) - depth_J_mol * (1 - x1) ** 2 * 3 * scaled / (2 + scaled**3)

    return curve


def _kinked(random: Random) -> Curve:
    """Straight across a miscibility gap, and from its edges to the pure liquids."""
    x1 = [0, random.uniform(0.04, 0.25), random.uniform(0.75, 0.95), 1]
    HE_J_mol = [0, random.uniform(350, 700), random.uniform(350, 700), 0]
    return lambda at: float(np.interp(at, x1, HE_J_mol))


class Kind(NamedTuple):
    draw_curve: Callable[[Random], Curve]
    pairs: tuple[tuple[str, str], tuple[str, str]]
    """The liquids of each set."""
    largest_excess_J_cm3_K: float


KINDS = {
    "alkane": Kind(_alkane, (("cyclohexane", "hexane"), ("cyclohexane", "heptane")), -0.02),
    "alcohol": Kind(_alcohol, (("ethanol", "hexane"), ("1-propanol", "heptane")), 0.1),
    "S-shaped": Kind(_s_shaped, (("ethanol", "chloroform"), ("methanol", "chloroform")), 0.2),
    "water-like": Kind(_water_like, (("ethanol", "water"), ("1-propanol", "water")), 0.6),
    "kinked": Kind(_kinked, (("methanol", "cyclohexane"), ("methanol", "heptane")), 0.1),
}


@dataclass(frozen=True)
class Drawn:
    kind: str
    case: Case
    settings: SimSettings


def draw(seed: int, set_name: SetName) -> Drawn:
    """Consecutive seeds go round the kinds of curve. The calibration constants are exact."""
    if set_name not in SETS or seed < 0:
        raise ValueError(f"set_name must be one of {SETS}, and seed must not be negative")
    which = SETS.index(set_name)
    rig_seed = _FIRST_SEED + len(SETS) * seed + which
    kind_name = list(KINDS)[seed % len(KINDS)]
    kind, random = KINDS[kind_name], stream(rig_seed, "mixture")
    as_drawn, (A, B) = kind.draw_curve(random), kind.pairs[which]
    curve = as_drawn
    if random.random() < 0.5:
        A, B, curve = B, A, lambda x1: as_drawn(1 - x1)
    first, second = (
        Component(name, M_g_mol=LIQUIDS[name].M_g_mol, rho_g_cm3=LIQUIDS[name].rho_g_cm3)
        for name in (A, B)
    )
    case = Case(f"{kind_name} {seed}, {A} + {B}", (first, second), curve)
    return Drawn(kind_name, case, _settings(rig_seed, kind, LIQUIDS[A], LIQUIDS[B]))


def _settings(seed: int, kind: Kind, A: Liquid, B: Liquid) -> SimSettings:
    random = stream(seed, "cell")
    between = random.uniform
    ripple = between(0, 0.005)
    cell = {
        "coil_cm3": between(0.05, 0.6),
        "coil_peclet": between(25, 90),
        "mixing_s": between(0.5, 4),
        "viscosities_mPa_s": (A.viscosity_mPa_s, B.viscosity_mPa_s),
        "heat_capacities_J_cm3_K": (A.heat_capacity_J_cm3_K, B.heat_capacity_J_cm3_K),
        "excess_heat_capacity_J_cm3_K": between(0, kind.largest_excess_J_cm3_K),
        "ripple": ripple,
        "ripple_twice": ripple / 3,
        "flicker_nV": between(0, 120),
        "thermostat_mK": between(0, 5),
        "twin_mismatch": random.choice((-0.05, 0.05)),
        "tee_diffusion_cm2_s": between(0, 2e-5),
        "friction_uW": between(0, 1),
        "inlet_offsets_mK": (between(-1, 1), between(-1, 1)),
    }
    return SimSettings.model_validate(random_rig(seed).model_dump() | cell)
