"""`mixcal bottles`."""

from typing import Annotated

from cyclopts import App, Parameter

from mixcal.cli.output import JsonFlag, print_result, say, tell
from mixcal.formats.bottles import Bottle, bottle_folder, bottle_names, read_bottle, save_bottle
from mixcal.report.tables.catalogue import bottles_table
from mixthermo.notices import prefixed

app = App(
    name=["mixcal bottles"], help="List the lab's bottles, or describe one for plans to name."
)


@app.default
def list_(*, json: JsonFlag = False) -> None:
    """List the lab's bottles."""
    bottles = {name: read_bottle(name) for name in bottle_names()}
    _show(bottles, json)
    if not (bottles or json):
        say("No bottle has been described; mixcal bottles set does that.")


@app.command(name="set")
def set_(
    name: str,
    /,
    *,
    liquid: str | None = None,
    T_K: Annotated[tuple[float, ...], Parameter(name="--T-K")] = (),
    rho_g_cm3: tuple[float, ...] = (),
    u_rho_g_cm3: float | None = None,
    source: str | None = None,
    purity: str | None = None,
    purification: str | None = None,
    water_content: str | None = None,
    CAS: Annotated[str | None, Parameter(name="--CAS")] = None,
    M_g_mol: Annotated[float | None, Parameter(name="--M-g-mol")] = None,
    json: JsonFlag = False,
) -> None:
    """Describe a bottle, or add to its description. Finished runs keep the copy that they took.

    Parameters
    ----------
    name
        What plans will call it, as bottle = "NAME".
    liquid
        Its name, alias or CAS number.
    T_K
        The temperature of a density. Both may be given more than once.
    rho_g_cm3
        The density that you measured.
    u_rho_g_cm3
        The densities' standard uncertainty.
    source
        The supplier, and the lot.
    purity
        As the supplier or your analysis gives it.
    purification
        How it was dried or distilled.
    water_content
        As you measured it.
    CAS
        For a liquid that is not known by its name.
    M_g_mol
        Likewise.
    """
    keys = {
        "liquid": liquid,
        "T_K": T_K,
        "rho_g_cm3": rho_g_cm3,
        "u_rho_g_cm3": u_rho_g_cm3,
        "source": source,
        "purity": purity,
        "purification": purification,
        "water_content": water_content,
        "CAS": CAS,
        "M_g_mol": M_g_mol,
    }
    bottle = save_bottle(name, {key: value for key, value in keys.items() if value is not None})
    tell(f"Kept in {bottle_folder()}")
    _show({name: bottle}, json)


def _show(bottles: dict[str, Bottle], json: bool) -> None:
    notices = [n for name, bottle in bottles.items() for n in prefixed(name, bottle.notices())]
    print_result([bottles_table(bottles)], notices, json=json)
