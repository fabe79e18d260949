"""Giving Flory theory its pure liquids: the user's table first, then ours."""

from collections.abc import Sequence
from dataclasses import replace

from mixcal.components import resolve
from mixcal.components.lookup import source_of
from mixcal.components.table import all_rows
from mixcal.formats.tables.compositions import with_identities
from mixthermo.component import Component
from mixthermo.dataset import SAME_T_K, Dataset
from mixthermo.volumetric.prediction import with_flory_liquids
from mixthermo.volumetric.pure import PureState, pure_properties, states_of


def ready_for_flory(
    liquids: Sequence[Component], pure: Sequence[PureState]
) -> tuple[list[PureState], list[str]]:
    """`pure` completed, with our tables' rows for a liquid that it leaves short, and notes."""
    states, notes = pure_properties(pure), []
    temperatures = sorted({row.numbers["T_K"] for row in all_rows() if "T_K" in row.numbers})
    for liquid in liquids:
        if any(state.suits_flory() for state in states_of(liquid, states)):
            continue
        for known in (resolve(liquid.CAS or liquid.name, T_K) for T_K in temperatures):
            if known.alpha_per_K:
                states.append(PureState(**vars(replace(known, name=liquid.name))))
                notes.append(
                    f"properties of {liquid.name} at {known.T_K:g} K come from the table of "
                    f"liquids ({source_of(known, 'alpha_per_K')})"
                )
    return pure_properties(states), notes


def for_flory(data: Dataset, pure: Sequence[PureState]) -> tuple[Dataset, list[str]]:
    """The data with components that the flory and pfp models can take, and warnings."""
    data = with_identities(data, pure)
    states, notes = ready_for_flory(data.components, pure)
    data = with_flory_liquids(data, states)
    return data, notes + borrowed_parameters(data)


def borrowed_parameters(data: Dataset) -> list[str]:
    """A warning for each liquid whose Flory parameters were found at another temperature."""
    return [
        f"the parameters of {liquid.name} at {liquid.T_K:g} K are used at other temperatures, "
        "which have no alpha and kappaT of their own"
        for liquid in data.components
        if liquid.T_K and abs(liquid.T_K - data.T_K).max() > SAME_T_K
    ]
