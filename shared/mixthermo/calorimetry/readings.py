"""Everything that a reduction needs, whether it was read by hand or found in a run."""

from dataclasses import dataclass

from mixthermo.calorimetry.flows import Feed
from mixthermo.calorimetry.lines import HeaterLine
from mixthermo.notices import Notice

# Standard uncertainties for what is not stated. The reduction lists each one that it uses.
ASSUMED_HEATER_REL = 2e-4
ASSUMED_SHUNT_REL = 1e-4
ASSUMED_VOLTAGE_REL = 1e-3
"""The ADS1262's internal reference: ±0.1 % typical, ±0.2 % at worst."""
ASSUMED_RHO_REL = 1e-4
ASSUMED_PLATEAU_V = 1e-7
"""The scatter of the heater-off plateaus in Ulaganathan 2014."""


@dataclass(frozen=True)
class Electrical:
    """Relative standard uncertainties of what gives the heater's power. None: assumed."""

    u_heater_rel: float | None = None
    u_shunt_rel: float | None = None
    u_voltage_rel: float | None = None
    """Of the shunt's voltage. The thermopile's scale is in both ε and E, and cancels."""


@dataclass(frozen=True)
class Plateau:
    """The steady voltage at one pair of rates. With one rate 0 it is that liquid's baseline."""

    rate_A_counts_s: float
    rate_B_counts_s: float
    E_V: float
    u_E_V: float | None = None
    """None: assumed."""
    baseline_V: float | None = None
    """None: from the pure liquids' plateaus at the same total flow."""
    u_baseline_V: float = 0.0
    origin: str = "measured"
    """One of `mixthermo.dataset.ORIGINS`."""
    excluded: str | None = None
    """Why this point is left out."""
    takes: tuple[int, ...] = ()
    """In a run, the takes whose trace lies behind this point."""
    place: str = ""
    """Where it was read, for messages."""


@dataclass(frozen=True)
class Readings:
    T_K: float
    A: Feed
    B: Feed
    heater_A: HeaterLine
    heater_B: HeaterLine
    plateaus: tuple[Plateau, ...]
    electrical: Electrical = Electrical()
    p_kPa: float | None = None
    two_phase_x1: tuple[float, float] | None = None
    assumed: tuple[str, ...] = ()
    """What was assumed in arriving at these readings, to be passed on with the result."""
    notices: tuple[Notice, ...] = ()
