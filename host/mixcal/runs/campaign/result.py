"""A campaign's one dataset, derived afresh from its run files."""

from pathlib import Path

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
from mixcal.runs.reduction import reduce_run
from mixthermo.calorimetry import Reduction
from mixthermo.calorimetry.results import Section, ternary_dataset
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError, placed
from mixthermo.notices import POOR_MIXING, SIMULATED, UNFINISHED, Notice, has_notice

RESULT_FILE = "ternary.csv"


def reduce_campaign(folder: Path) -> Dataset:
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
    found = [n for stage in all_stages for n in _notices(stage, reductions.get(stage.blend))]
    source = f"campaign {folder.resolve().name}"
    source += ", on the simulated rig" * has_notice(found, SIMULATED)
    source += ", showing poor mixing" * has_notice(found, POOR_MIXING)
    return ternary_dataset(components(campaign.plan), sections, source).with_notices(*found)


def _binary(folder: Path, campaign: Campaign, measured: Reduction | None) -> KnownBinary:
    if campaign.binary_23:
        return campaign.binary_23
    if measured is None or not measured.points:
        raise InputError(f"{folder}: the binary of B and C has not been measured yet")
    return known_binary(measured.dataset())


def _notices(stage: Stage, reduction: Reduction | None) -> list[Notice]:
    """A run's doubts under its title. What holds for the whole campaign is said once."""
    own = reduction.notices if reduction else [Notice(UNFINISHED, "not measured")]
    return [n if n.code == SIMULATED else Notice(n.code, f"{stage.title}: {n}") for n in own]
