"""A campaign's blends: what to weigh, and what was weighed."""

from pathlib import Path

from mixcal.runs.campaign.state import (
    Campaign,
    CampaignPlan,
    WeighedBlend,
    open_campaign,
    save_campaign,
)
from mixcal.runs.prepare import filling_of
from mixthermo.calorimetry.weighing import Air, Ingredient, blend_x, masses_to_weigh
from mixthermo.component import Component
from mixthermo.dataset import SAME_T_K
from mixthermo.errors import InputError

_USUAL_AIR = Air(T_K=293.15, p_kPa=101.325, humidity_percent=50)
_FURTHEST_X2 = 0.1
_FURTHEST_RHO_SHARE = 0.05
"""From that of an ideal blend. Ethanol + water, which shrinks more than most, is 3.6 % off."""


def components(plan: CampaignPlan) -> tuple[Component, ...]:
    return tuple(filling_of(each, plan.T_K).components[0] for each in (plan.A, plan.B, plan.C))


def target_masses_g(plan: CampaignPlan, number: int) -> tuple[float, float]:
    """What the balance should read for B and for C. Blends are numbered from 1."""
    x2 = plan.blends_x2[number - 1]
    return masses_to_weigh(_ingredients(plan), x2, plan.blend_cm3, _USUAL_AIR)


def weighed_x2(plan: CampaignPlan, blend: WeighedBlend) -> float:
    """Buoyancy nearly cancels between two liquids, so usual air will do where none was noted."""
    return blend_x(_ingredients(plan), blend.read_g, blend.air.air() if blend.air else _USUAL_AIR)


def simulated_blend(plan: CampaignPlan, number: int) -> WeighedBlend:
    first_g, second_g = (round(mass_g, 4) for mass_g in target_masses_g(plan, number))
    rho_g_cm3 = round(_ideal_rho_g_cm3(plan, (first_g, second_g)), 6)
    return WeighedBlend(read_g=(first_g, second_g), rho_g_cm3=rho_g_cm3, simulated=True)


def run_file(folder: Path, number: int) -> Path:
    return folder / f"blend-{number}.db"


def record_blend(folder: Path, number: int, blend: WeighedBlend) -> Campaign:
    """Enter a blend, or correct it as long as its run has not begun."""
    campaign = open_campaign(folder)
    if not 1 <= number <= len(campaign.blends):
        raise InputError(f"{folder}: it has blends 1 to {len(campaign.blends)}, not {number}")
    if run_file(folder, number).exists():
        raise InputError(
            f"{run_file(folder, number)}: blend {number} has been pumped as it was entered; "
            "to measure it anew, move this run file away"
        )
    _check_blend(campaign.plan, number, blend)
    blends = (*campaign.blends[: number - 1], blend, *campaign.blends[number:])
    campaign = campaign.model_copy(update={"blends": blends})
    save_campaign(folder, campaign, overwrite=True)
    return campaign


def blend_from(other_folder: Path, plan: CampaignPlan, number: int) -> WeighedBlend:
    """The other campaign's blend of the same two liquids that is nearest to this one's target."""
    other = open_campaign(other_folder)
    ours, theirs = components(plan)[1:], components(other.plan)[1:]
    blends = [blend for blend in other.blends if blend]
    if all(map(Component.same_liquid, ours, theirs[::-1])):
        blends = [blend.model_copy(update={"read_g": blend.read_g[::-1]}) for blend in blends]
    elif not all(map(Component.same_liquid, ours, theirs)):
        raise InputError(f"{other_folder}: its blends are of {theirs[0].name} and {theirs[1].name}")
    our_T_K, their_T_K = (each.syringe_T_K or each.T_K for each in (plan, other.plan))
    if abs(our_T_K - their_T_K) > SAME_T_K:
        raise InputError(f"{other_folder}: its densities hold at {their_T_K:g} K, not {our_T_K:g}")
    if not blends or not 1 <= number <= len(plan.blends_x2):
        raise InputError(f"{other_folder}: it has no weighed blend to serve as blend {number}")
    return min(blends, key=lambda blend: abs(weighed_x2(plan, blend) - plan.blends_x2[number - 1]))


def _check_blend(plan: CampaignPlan, number: int, blend: WeighedBlend) -> None:
    x2, target = weighed_x2(plan, blend), plan.blends_x2[number - 1]
    if abs(x2 - target) > _FURTHEST_X2:
        raise InputError(
            f"these masses give x2 = {x2:.4f}, but blend {number} is planned at {target:g}; "
            f"give the net mass of {plan.B.liquid} first, then that of {plan.C.liquid}"
        )
    ideal = _ideal_rho_g_cm3(plan, blend.read_g)
    if abs(blend.rho_g_cm3 / ideal - 1) > _FURTHEST_RHO_SHARE:
        raise InputError(
            f"a density of {blend.rho_g_cm3:g} g/cm³ is far from the {ideal:.4f} "
            "that the pure liquids suggest"
        )


def _ideal_rho_g_cm3(plan: CampaignPlan, masses_g: tuple[float, float]) -> float:
    return sum(masses_g) / (masses_g[0] / plan.B.rho_g_cm3 + masses_g[1] / plan.C.rho_g_cm3)


def _ingredients(plan: CampaignPlan) -> tuple[Ingredient, Ingredient]:
    B, C = (filling_of(liquid, plan.T_K) for liquid in (plan.B, plan.C))
    return Ingredient(B.M_g_mol, B.rho_g_cm3), Ingredient(C.M_g_mol, C.rho_g_cm3)
