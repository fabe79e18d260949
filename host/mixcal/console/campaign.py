"""A ternary campaign as the console shows it, and the fields for a weighed blend."""

from dataclasses import dataclass
from pathlib import Path

from mixcal.console.questions import AIR, Answers, Mistake, Question, air_of, blamed, path, within
from mixcal.console.wording import short_path
from mixcal.runs.campaign import state as blends
from mixcal.runs.campaign.stages import Stage, next_stage, stages
from mixcal.runs.campaign.state import Campaign, WeighedBlend, open_campaign

HEADINGS = ("run", "x2", "B, g", "C, g", "g/cm³", "state")

_MEASURED = ("B_g", "C_g", "rho_g_cm3")


@dataclass(frozen=True)
class Standing:
    folder: Path
    campaign: Campaign
    stages: list[Stage]
    rows: list[tuple[str, ...]]
    text: str


def standing(folder: Path, simulated: bool) -> Standing:
    campaign = open_campaign(folder)
    found = stages(folder, campaign)
    A, B, C = (liquid.name for liquid in blends.components(campaign.plan))
    text = (
        f"{short_path(folder)}: {A} in pump A, at {campaign.plan.T_K:g} K.\n"
        f"Pump B takes blends of {B} (B, with mole fraction x2) and {C} (C).\n"
        + _next_step(next_stage(folder, campaign), simulated)
    )
    return Standing(folder, campaign, found, [_row(campaign, stage) for stage in found], text)


def blend_questions(campaign: Campaign, number: int) -> list[Question]:
    masses = zip("BC", blends.target_masses_g(campaign.plan, number), strict=True)
    return [
        *(
            Question(
                f"{name}_g",
                f"Net mass of {name}, g",
                within(1e-4, 99_999),
                "",
                f"aim at {g:.4f}",
                True,
            )
            for name, g in masses
        ),
        Question("rho_g_cm3", "Density, g/cm³", within(0.31, 3.9), "", "measured", True),
        *AIR,
        Question("reuse", "or reuse from", path, hint="another campaign's folder", optional=True),
    ]


def enter_blend(folder: Path, number: int, answers: Answers) -> None:
    missing = [key for key in _MEASURED if answers[key] is None]
    if answers["reuse"]:
        if len(missing) < len(_MEASURED):
            raise Mistake("reuse", "give either this, or the masses and density")
        with blamed("reuse"):
            reused = blends.blend_from(answers["reuse"], open_campaign(folder).plan, number)
            blends.record_blend(folder, number, reused)
        return
    if missing:
        raise Mistake(missing[0], "this is needed")
    B_g, C_g, rho_g_cm3 = (answers[key] for key in _MEASURED)
    weighed = WeighedBlend(read_g=(B_g, C_g), rho_g_cm3=rho_g_cm3, air=air_of(answers))
    try:
        with blamed("B_g"):
            blends.record_blend(folder, number, weighed)
    except Mistake as mistake:
        raise Mistake("rho_g_cm3" if "density" in str(mistake) else "B_g", str(mistake)) from None


def _next_step(stage: Stage | None, simulated: bool) -> str:
    if stage is None:
        return "Every run has finished. Next, e exports the ternary dataset."
    if stage.plan is None:
        made_up = " Or s: the simulated rig makes it up." * simulated
        return f"Next, weigh {stage.title} (the masses are targets); Enter takes it.{made_up}"
    in_B = stage.title if stage.blend else stage.plan.B.liquid
    return f"Next, with {stage.plan.A.liquid} in pump A and {in_B} in pump B, press s."


def _row(campaign: Campaign, stage: Stage) -> tuple[str, ...]:
    if stage.blend is None:
        return "B + C", "", "", "", "", stage.status()
    plan, weighed = campaign.plan, campaign.blends[stage.blend - 1]
    x2 = blends.weighed_x2(plan, weighed) if weighed else plan.blends_x2[stage.blend - 1]
    B_g, C_g = weighed.read_g if weighed else blends.target_masses_g(plan, stage.blend)
    rho = f"{weighed.rho_g_cm3:.6f}" if weighed else ""
    return stage.title, f"{x2:.5f}", f"{B_g:.4f}", f"{C_g:.4f}", rho, stage.status()
