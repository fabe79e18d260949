"""The rig's constants: as they are stated to the user, and as they really are."""

from dataclasses import dataclass, replace
from math import sqrt
from random import Random

FULL_FLOW_CM3_S = 0.005


@dataclass(frozen=True)
class PumpLine:
    """Flow = slope * rate + offset while the pump runs, with the fit's standard errors."""

    slope_cm3_count: float
    offset_cm3_s: float
    u_slope_cm3_count: float
    u_offset_cm3_s: float
    correlation: float

    def drawn(self, random: Random) -> "PumpLine":
        shared, own = random.gauss(), random.gauss()
        offset_error = self.correlation * shared + sqrt(1 - self.correlation**2) * own
        return replace(
            self,
            slope_cm3_count=self.slope_cm3_count + self.u_slope_cm3_count * shared,
            offset_cm3_s=self.offset_cm3_s + self.u_offset_cm3_s * offset_error,
        )


# Lines through the weighings of Ulaganathan 2014, Tables A1.1 and A1.2.
THESIS_PUMPS = (
    PumpLine(2.52194e-7, -2.484e-7, 1.380e-10, 1.918e-6, -0.8921),
    PumpLine(2.53123e-7, -2.2488e-6, 3.601e-10, 5.243e-6, -0.8991),
)


@dataclass(frozen=True)
class Constants:
    """Each u is a relative standard uncertainty."""

    pumps: tuple[PumpLine, PumpLine] = THESIS_PUMPS
    heater_ohm: float = 49.52
    shunt_ohm: float = 10.0
    voltage_scale: float = 1.0
    """What the ADC reads for one volt, on every channel."""
    density_scales: tuple[float, float] = (1.0, 1.0)
    """The liquids' densities over those in the plan."""
    u_heater: float = 2e-4
    u_shunt: float = 1e-4
    u_voltage_scale: float = 1e-3
    u_densities: tuple[float, float] = (1e-4, 1e-4)

    def drawn(self, random: Random) -> "Constants":
        """One rig that these statements could describe."""
        return replace(
            self,
            pumps=(self.pumps[0].drawn(random), self.pumps[1].drawn(random)),
            heater_ohm=self.heater_ohm * random.gauss(1, self.u_heater),
            shunt_ohm=self.shunt_ohm * random.gauss(1, self.u_shunt),
            voltage_scale=self.voltage_scale * random.gauss(1, self.u_voltage_scale),
            density_scales=(
                random.gauss(1, self.u_densities[0]),
                random.gauss(1, self.u_densities[1]),
            ),
        )
