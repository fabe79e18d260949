"""What a user may say about a file that leaves something open."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Components, temperature and pressure fill a gap in a file, or else select from it."""

    components: tuple[str, ...] = ()
    T_K: float | None = None
    p_kPa: float | None = None
    property: str | None = None
    """Such as "HE" or "rho_g_cm3"."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """Quantity: the heading of its column, or the column's number from 1."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Quantity: its unit."""
    sheet: str | None = None
    decimal: str | None = None
    """The decimal mark, "." or ",", for numbers such as 1,234."""
