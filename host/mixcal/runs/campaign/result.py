"""A campaign's one dataset, derived afresh from its run files."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mixcal.runs.campaign.stages import BINARY_FILE, Stage, stages
from mixcal.runs.campaign.state import (
    Campaign,
    KnownBinary,
    blend_enthalpy,
    components,
    known_binary,
    open_campaign,
    weighed_x2,
)
from mixcal.runs.reduction import SIMULATED, reduce_run
from mixthermo import notices
from mixthermo.calorimetry import Reduction
from mixthermo.calorimetry.results import POOR_MIXING, Section, ternary_dataset
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError, placed
from mixthermo.notices import has_notice

RESULT_FILE = "ternary.csv"


class Ternary(NamedTuple):
    dataset: Dataset
    warnings: list[str]


def reduce_campaign(folder: Path) -> Ternary:
    """All the points so far, less those that were excluded."""
    campaign = open_campaign(folder)
    all_stages = stages(folder, campaign)
    begun = [stage for stage in all_stages if stage.path.exists()]
    reductions = {stage.blend: reduce_run(stage.path) for stage in begun}
    binary = _binary(folder, campaign, reductions.get(None))
    sections = []
    for number, blend in enumerate(campaign.blends, 1):
        if blend and number in reductions and reductions[number].points:
            x2 = weighed_x2(campaign.plan, blend)
            with placed(folder / BINARY_FILE):
                sections.append(Section(reductions[number], x2, *blend_enthalpy(binary, x2)))
    if not sections:
        raise InputError(f"{folder}: no blend has been measured yet")
    source = f"campaign {folder.resolve().name}"
    if any(has_notice(each.notices, notices.SIMULATED) for each in reductions.values()):
        source += f", on {SIMULATED}"
    if any(each.poor_mixing for each in reductions.values()):
        source += f", {POOR_MIXING}"
    dataset = ternary_dataset(components(campaign.plan), sections, source)
    if None in reductions:  # The blends' own H^E comes from this run, and so do its doubts.
        dataset = dataset.with_notices(*reductions[None].notices)
    return Ternary(dataset, _warnings(all_stages, reductions))


def _binary(folder: Path, campaign: Campaign, measured: Reduction | None) -> KnownBinary:
    if campaign.binary_23:
        return campaign.binary_23
    if measured is None or not measured.points:
        raise InputError(f"{folder}: the binary of B and C has not been measured yet")
    return known_binary(measured.dataset())


def _warnings(all_stages: Sequence[Stage], reductions: dict[int | None, Reduction]) -> list[str]:
    warnings = []
    for stage in all_stages:
        own = reductions[stage.blend].warnings if stage.blend in reductions else ("not measured",)
        warnings += [f"{stage.title}: {warning}" for warning in own]
    return warnings
