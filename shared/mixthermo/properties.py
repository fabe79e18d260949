"""The properties that a dataset may hold. To add one, add its definition to `PROPERTIES`."""

from dataclasses import dataclass
from typing import NamedTuple


class ThermoMLTerm(NamedTuple):
    """A property's place in ThermoML's vocabulary."""

    group: str
    name: str
    exponent: int
    """ThermoML's unit is 10 to this power of ours."""


@dataclass(frozen=True, kw_only=True)
class Property:
    """All that readers, writers, fits, plots and reports need to know about a property."""

    key: str
    """`Dataset.property`, and the heading that mixcal writes: symbol and unit."""
    name: str
    symbol: str
    """As plain text."""
    tex: str
    """The symbol for typesetting, without dollar signs."""
    unit: str
    """As plain text."""
    printed_unit: str
    """As a journal prints it."""
    headings: tuple[str, ...]
    """What people call it in tables, without a unit. Options and messages use the first."""
    within: tuple[float, float]
    """No liquid has a value outside this range."""
    thermoml: ThermoMLTerm
    excess: bool = False
    """An excess function is 0 for the pure liquids, and can be fitted."""
    slope_key: str | None = None
    """The key under which a fit reports the derivative by temperature."""
    evident: tuple[tuple[str, float, float], ...] = ()
    """Where a file gives no unit: each unit that is beyond doubt for values in its range."""
    loose_headings: tuple[str, ...] = ()
    """Headings that also have other meanings, and give way to a column with one of `headings`."""
    usual_size: tuple[float, float] | None = None
    """The range of a dataset's largest magnitude. It tells whether a heading's factor is absurd."""


EXCESS_ENTHALPY = Property(
    key="HE_J_mol",
    name="excess molar enthalpy",
    symbol="H^E",
    tex="H^{E}",
    unit="J/mol",
    printed_unit="J mol⁻¹",
    headings=(
        *("HE", "HmE", "HEm", "H excess", "Hex", "HE123", "H123", "HEm123", "HmE123", "Hmix"),
        *("ΔHmix", "ΔmixH", "ΔmixHm", "dHmix", "excess enthalpy", "molar enthalpy of mixing"),
        *("excess molar enthalpy", "molar excess enthalpy", "enthalpy of mixing", "heat of mixing"),
    ),
    within=(-1e6, 1e6),
    thermoml=ThermoMLTerm(
        "ExcessPartialApparentEnergyProp",
        "Excess molar enthalpy (molar enthalpy of mixing), kJ/mol",
        3,
    ),
    excess=True,
    slope_key="CpE_J_K_mol",
    loose_headings=("ΔH", "ΔHE", "ΔHm", "delta H", "dH"),
    usual_size=(1, 50_000),
)
DENSITY = Property(
    key="rho_g_cm3",
    name="density",
    symbol="rho",
    tex="ρ",
    unit="g/cm3",
    printed_unit="g cm⁻³",
    headings=("rho", "ρ", "density", "d", "mass density"),
    within=(0.05, 25),
    thermoml=ThermoMLTerm("VolumetricProp", "Mass density, kg/m3", -3),
    evident=(("g/cm3", 0.3, 4), ("kg/m3", 300, 4000)),
    loose_headings=tuple(
        f"{name} {of}" for name in ("rho", "ρ", "density") for of in ("12", "m", "mix", "mixture")
    ),
    usual_size=(0.3, 4),
)
EXCESS_VOLUME = Property(
    key="VE_cm3_mol",
    name="excess molar volume",
    symbol="V^E",
    tex="V^{E}",
    unit="cm3/mol",
    printed_unit="cm³ mol⁻¹",
    headings=(
        *("VE", "VmE", "VEm", "V excess", "Vex", "VE123", "excess volume"),
        *("excess molar volume", "molar excess volume"),
    ),
    within=(-1000, 1000),
    thermoml=ThermoMLTerm("VolumetricProp", "Excess molar volume, m3/mol", 6),
    excess=True,
    slope_key="dVE_dT_cm3_mol_K",
    loose_headings=("ΔV", "ΔVm", "ΔVE", "ΔVmix", "ΔmixV", "volume of mixing"),
    usual_size=(0.005, 30),
)
SOUND_SPEED = Property(
    key="u_m_s",
    name="speed of sound",
    symbol="c",
    tex="c",
    unit="m/s",
    printed_unit="m s⁻¹",
    headings=("u", "c", "speed of sound", "sound speed", "sound velocity"),
    within=(50, 10_000),
    thermoml=ThermoMLTerm("RefractionSurfaceTensionSoundSpeed", "Speed of sound, m/s", 0),
    evident=(("m/s", 500, 3000),),
    usual_size=(300, 3000),
)

PROPERTIES = {each.key: each for each in (EXCESS_ENTHALPY, DENSITY, EXCESS_VOLUME, SOUND_SPEED)}
EXCESS = tuple(key for key, each in PROPERTIES.items() if each.excess)
"""The keys of the properties that can be fitted."""
