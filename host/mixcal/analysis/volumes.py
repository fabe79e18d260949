"""What a file's densities give: V^E, and with the speed of sound, compressibilities."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mixcal.analysis.groups import Group
from mixcal.components.lookup import checked
from mixcal.formats.options import ReadOptions
from mixcal.formats.read import Contents, chosen, read_file
from mixcal.formats.tables.compositions import with_identities
from mixcal.formats.tables.pure import MixtureTable, read_pure
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError, placed
from mixthermo.notices import Notice, prefixed
from mixthermo.properties import DENSITY, EXCESS, EXCESS_VOLUME
from mixthermo.volumetric import excess
from mixthermo.volumetric.pure import (
    PureState,
    check_plausible,
    end_rows,
)
from mixthermo.volumetric.relations import Acoustic, compressibility

VOLUMETRIC = (DENSITY.key, EXCESS_VOLUME.key)
_NO_MIXTURE = "it holds only pure liquids"


@dataclass(frozen=True)
class Measurements:
    """One mixture's V^E, with the densities and the pure liquids that its file holds."""

    volumes: Dataset
    densities: Dataset | None
    pure: list[PureState]

    notices: tuple[Notice, ...] = ()
    """Those of the file, and of turning its densities into V^E."""

    def paired_densities(self) -> np.ndarray | None:
        """The density at each point of `volumes`, if both were measured at the same points."""
        densities, volumes = self.densities, self.volumes
        if densities and all(
            np.array_equal(getattr(densities, name), getattr(volumes, name))
            for name in ("x", "T_K", "p_kPa")
        ):
            return densities.value
        return None


def excess_volumes(
    data: Dataset | str | PathLike[str],
    pure: Sequence[PureState] | str | PathLike[str] = (),
    *,
    u_rho_g_cm3: float | None = None,
    u_x1: float | None = None,
) -> Dataset:
    """Turn a mixture's densities into V^E, as `mixcal volumes` does.

    Molar masses are looked up. The densities of pure liquids never are: they come from the data's
    own pure rows, or else from `pure`.

    Args:
        data: A dataset of densities, or a file that holds those of one mixture.
        pure: A table of pure liquids, or what `read_pure` returned.
        u_rho_g_cm3: The standard uncertainty of every density, in place of the data's.
        u_x1: Likewise of x1, and of a ternary's x2.

    >>> from mixcal.examples import FOLDER
    >>> volumes = excess_volumes(FOLDER / "volumetric" / "dioxane+tce.csv", u_rho_g_cm3=5e-5)
    >>> volumes.property, len(volumes), round(float(volumes.value.min()), 2)
    ('VE_cm3_mol', 56, -0.4)
    """
    states = pure_states(pure)
    options = ReadOptions(pure=states)
    if isinstance(data, Dataset):
        contents = chosen(Contents(data.title(), [data]), options, DENSITY.key)
    else:
        contents = read_file(Path(data), options, DENSITY.key)
    with placed(contents.place):
        volumes = measurements(contents, states, u_rho_g_cm3, u_x1).volumes
    return volumes.with_notices(*contents.skipped)


def pure_states(pure: Sequence[PureState] | str | PathLike[str]) -> list[PureState]:
    """The rows of a table of pure liquids, which may have been read already."""
    return read_pure(Path(pure))[0] if isinstance(pure, str | PathLike) else list(pure)


def one_mixture(
    contents: Contents, pure: Sequence[PureState]
) -> tuple[dict[str, Dataset], list[PureState]]:
    """A file's one mixture, as a dataset for each property; and the file's own pure densities."""
    mixtures = [with_identities(d, pure) for d in contents.datasets if len(d.components) > 1]
    held = {data.property: data for data in mixtures}
    if not mixtures:
        raise InputError("it holds coefficients, and no points" if contents.curves else _NO_MIXTURE)
    if len(held) < len(mixtures) or len({data.title() for data in mixtures}) > 1:
        raise InputError(
            f"{len(mixtures)} datasets would do; choose one with `dataset` (mixcal show lists "
            "their numbers) or `components`"
        )
    own = end_rows(held[DENSITY.key]) if DENSITY.key in held else []
    return held, own + contents.pure


def measurements(
    contents: Contents,
    pure: Sequence[PureState],
    u_rho_g_cm3: float | None = None,
    u_x1: float | None = None,
) -> Measurements:
    """A file's one mixture, with its own V^E or else that from its densities."""
    for name, value in (("u_rho_g_cm3", u_rho_g_cm3), ("u_x1", u_x1)):
        if value is not None and not 0 <= value <= 0.1:
            raise InputError(f"`{name}` {value:g}: give a number from 0 to 0.1")
    held, own = one_mixture(contents, pure)
    densities = held.get(DENSITY.key)
    if densities is None or EXCESS_VOLUME.key in held:
        return Measurements(held[EXCESS_VOLUME.key], densities, own, contents.notices)
    stated: dict[str, Any] = {"u_value": u_rho_g_cm3, "u_x1": u_x1}
    densities = replace(densities, **{name: u for name, u in stated.items() if u is not None})
    named = (liquid for data in contents.datasets for liquid in data.components)
    loose = [notice for liquid in named for notice in checked(liquid, everywhere=True)[1]]
    volumes = excess.excess_volumes(densities, [*own, *pure]).with_notices(*loose)
    return Measurements(volumes, densities, own, replace(contents, datasets=[volumes]).notices)


def all_measurements(
    contents: Contents,
    pure: Sequence[PureState],
    u_rho_g_cm3: float | None = None,
    u_x1: float | None = None,
) -> tuple[list[Measurements], list[Notice]]:
    """V^E from each of a file's datasets of densities; and why any gave none."""
    mixtures = [data for data in contents.datasets if len(data.components) > 1]
    if len(mixtures) < 2:
        return [measurements(contents, pure, u_rho_g_cm3, u_x1)], []
    # A ternary's pure liquids are often printed only as the ends of its binaries.
    ends = [state for data in mixtures for state in end_rows(with_identities(data, pure))]
    found, failures = [], []
    for data in mixtures:
        alone = replace(contents, datasets=[data])
        try:
            try:
                found.append(measurements(alone, pure, u_rho_g_cm3, u_x1))
            except InputError:
                borrowed = measurements(alone, [*pure, *ends], u_rho_g_cm3, u_x1)
                text = f"{data.title()}: pure densities are taken from the file's other mixtures"
                told = (Notice("borrowed-density", text),)
                volumes = borrowed.volumes.with_notices(*told)
                found.append(replace(borrowed, volumes=volumes, notices=borrowed.notices + told))
        except InputError as error:
            failures.append(f"{data.title()} at {data.state()} gives no V^E: {error}")
    if not found:
        raise InputError("; ".join(failures[:3]))
    return found, prefixed(contents.place, (Notice("no-excess-volume", text) for text in failures))


def with_volumes(
    contents: Contents, pure: Sequence[PureState]
) -> tuple[list[Dataset], list[Notice]]:
    """The datasets, with V^E after the densities of each mixture that has none in the file.

    The notices say why any densities gave no V^E.
    """
    done = {data.title() for data in contents.datasets if data.property == EXCESS_VOLUME.key}
    datasets, failures = [], []
    for data in contents.datasets:
        datasets.append(data)
        if data.property == DENSITY.key and len(data.components) > 1 and data.title() not in done:
            try:
                known = [*contents.pure, *pure]
                datasets.append(excess.excess_volumes(with_identities(data, pure), known))
            except InputError as error:
                failures.append(Notice("no-excess-volume", f"{contents.place}: {error}"))
    return datasets, failures


def excess_datasets(
    contents: Contents, pure: Sequence[PureState]
) -> tuple[list[Dataset], list[Notice]]:
    """What can be fitted in a file, densities as V^E; and notices that `contents` does not have."""
    datasets, failures = with_volumes(contents, pure)
    found = [data for data in datasets if data.property in EXCESS]
    if not found:
        raise InputError(str(failures[0] if failures else f"{contents.place}: {_NO_MIXTURE}"))
    left_out = [replace(n, text=f"{n}; so those densities are left out") for n in failures]
    new = replace(contents, datasets=found).notices
    return found, left_out + [notice for notice in new if notice not in contents.notices]


def groups_in(
    contents: Contents, pure: Sequence[PureState], two_phase: tuple[float, float] | None = None
) -> list[Group]:
    """What can be fitted in a file. A `two_phase` range of x1 replaces the file's own."""
    if two_phase and not 0 <= two_phase[0] < two_phase[1] <= 1:
        raise InputError("`two_phase` takes a lower and a higher x1, both from 0 to 1")
    datasets, notices = excess_datasets(contents, pure)
    ranged = [replace(data, two_phase_x1=two_phase or data.two_phase_x1) for data in datasets]
    return [Group(contents.place, data, [*contents.notices, *notices]) for data in ranged]


def mixture_sound(table: MixtureTable, *, correlations: bool) -> Acoustic:
    """The compressibilities at each row of a table of densities and speeds of sound."""
    given = table.values
    for key in ("rho_g_cm3", "u_m_s"):
        if key not in given or np.isnan(given[key]).any():
            raise InputError(f"every row needs {key}")
    for key in given.keys() & {"rho_g_cm3", "u_m_s", "alpha_per_K", "Cp_J_K_mol"}:
        if np.isnan(given[key]).any():
            raise InputError(f"give {key} in every row or in none")
        check_plausible(key, given[key])
    return compressibility(
        *(given["rho_g_cm3"], given["u_m_s"], table.T_K),
        table.x @ excess.molar_masses(table.components),
        alpha_per_K=given.get("alpha_per_K"),
        Cp_J_K_mol=given.get("Cp_J_K_mol"),
        correlations=correlations,
    )
