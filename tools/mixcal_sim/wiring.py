"""How the apparatus is wired to the board, and so which integers the board reads."""

from dataclasses import dataclass
from math import isnan

from mixcal_fw import protocol
from mixcal_sim.apparatus import Voltages

_CODES_PER_V = protocol.ADC_FULL_SCALE * 1000 / protocol.ADC_REFERENCE_MV
_LARGEST_CODE = protocol.ADC_FULL_SCALE - 1


@dataclass(frozen=True)
class Wiring:
    thermopile_gain: float = 32.0
    bath_reference_ohm: float | None = 3900.0
    """None: there is no bath probe."""
    encoder_counts_per_pulse: tuple[float, float] = (1.0, 1.0)

    def codes(self, voltages: Voltages, thermopile_open: bool) -> tuple[int, int, int, int]:
        """Thermopile, shunt, bath and flags."""
        thermopile = round(voltages.thermopile_V * self.thermopile_gain * _CODES_PER_V)
        flags = bath = 0
        if thermopile_open or abs(thermopile) > _LARGEST_CODE:
            cause = protocol.THERMOPILE_OPEN if thermopile_open else protocol.ADC_ALARM
            thermopile, flags = _LARGEST_CODE, protocol.NO_THERMOPILE | cause
        if self.bath_reference_ohm is None:
            flags |= protocol.NO_BATH
        else:
            ratio = _pt100_ohm(voltages.bath_K) / self.bath_reference_ohm
            bath = min(round(ratio * protocol.BATH_GAIN * protocol.ADC_FULL_SCALE), _LARGEST_CODE)
        if isnan(voltages.shunt_V):
            return thermopile, 0, bath, flags | protocol.NO_SHUNT
        return thermopile, round(voltages.shunt_V * _CODES_PER_V), bath, flags


def _pt100_ohm(T_K: float) -> float:
    """IEC 60751."""
    celsius = T_K - 273.15
    return 100 * (1 + 3.9083e-3 * celsius - 5.775e-7 * celsius**2)
