"""The table of samples: which liquids, from where, how pure, and how dense."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mixcal.components import resolve
from mixcal.components.lookup import source_of
from mixcal.formats.options import with_CAS
from mixcal.report.digits import as_given
from mixcal.report.document import Column, Table, from_rows
from mixcal.report.markup import text
from mixcal.report.subjects import Subject
from mixthermo.component import Component, Sample
from mixthermo.dataset import Dataset

_USUAL_T_K = 298.15
_NEAR_AMBIENT_KPA = 200
_NOT_STATED = "–"


class _Bottle(NamedTuple):
    liquid: Component
    T_K: float
    rho_g_cm3: float | None


def sample_table(subjects: Sequence[Subject]) -> Table:
    bottles: dict[tuple[str, Sample | None], _Bottle] = {}
    for bottle in (each for subject in subjects for each in _bottles(subject)):
        key = bottle.liquid.CAS or bottle.liquid.name.casefold(), bottle.liquid.sample
        if key not in bottles or bottles[key].rho_g_cm3 is None and bottle.rho_g_cm3:
            bottles[key] = bottle
    described = {name for name, sample in bottles if sample}
    shown = [
        bottle for (name, sample), bottle in bottles.items() if sample or name not in described
    ]
    literature = list(map(_literature, shown))
    headings = ["liquid", "CAS number", "source", "purity", "purification", "water"]
    columns = from_rows(headings, list(map(_description, shown)), len(headings))
    columns = columns[:-1] if set(columns[-1].cells) == {_NOT_STATED} else columns
    columns += [
        Column(text("$T$ / K"), as_given(bottle.T_K for bottle in shown)),
        Column(text("measured $ρ$"), [_density(bottle.rho_g_cm3) for bottle in shown]),
        Column(text("literature $ρ$"), [density for density, _ in literature]),
    ]
    by_source: dict[str, list[str]] = {}
    for bottle, (_, source) in zip(shown, literature, strict=True):
        if source:
            by_source.setdefault(source, []).append(bottle.liquid.name)
    notes = [
        f"Literature density of {', '.join(dict.fromkeys(names))}: {source}."
        for source, names in by_source.items()
    ]
    caption = text("The liquids, and their densities $ρ$ / (g cm⁻³). A dash means not stated.")
    return Table(caption, columns, notes)


def _bottles(subject: Subject) -> Iterator[_Bottle]:
    record = subject.measurement.record if subject.measurement else None
    if record:
        plan = record.setup.plan
        for liquid in (part for each in record.setup.fillings for part in each.components):
            yield _Bottle(liquid, plan.syringe_T_K or plan.T_K, _sample(liquid).rho_g_cm3)
        return
    for data in subject.datasets:
        for index, liquid in enumerate(map(with_CAS, data.components)):
            own = _sample(liquid).rho_g_cm3
            rows = np.array([], dtype=int) if own else _pure_densities(data, index)
            among = rows if len(rows) else np.arange(len(data))
            row = among[abs(data.T_K[among] - _USUAL_T_K).argmin()]
            yield _Bottle(
                liquid, float(data.T_K[row]), float(data.value[row]) if len(rows) else own
            )


def _pure_densities(data: Dataset, index: int) -> np.ndarray:
    """The rows that give the density of one pure liquid at about the air's pressure."""
    ambient = True if data.p_kPa is None else data.p_kPa < _NEAR_AMBIENT_KPA
    return np.flatnonzero((data.property == "rho_g_cm3") & (data.x[:, index] == 1) & ambient)


def _sample(liquid: Component) -> Sample:
    return liquid.sample or Sample()


def _description(bottle: _Bottle) -> list[str]:
    liquid, sample = bottle.liquid, _sample(bottle.liquid)
    details = (liquid.CAS, sample.source, sample.purity, sample.purification, sample.water_content)
    return [liquid.name, *(detail or _NOT_STATED for detail in details)]


def _literature(bottle: _Bottle) -> tuple[str, str]:
    """Only from a table: the databank's correlations can be 10 % out."""
    known = resolve(bottle.liquid.CAS or bottle.liquid.name, bottle.T_K)
    return _density(known.rho_g_cm3), source_of(known, "rho_g_cm3") if known.rho_g_cm3 else ""


def _density(rho_g_cm3: float | None) -> str:
    return as_given([rho_g_cm3])[0] if rho_g_cm3 else _NOT_STATED
