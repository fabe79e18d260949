"""All of the rig but its board: syringes, cell, heater and bath, and what the ADC reads of them."""

from typing import NamedTuple

from mixcal_sim.bubbles import Bubbles
from mixcal_sim.cell import Cell
from mixcal_sim.constants import Constants
from mixcal_sim.mixture import Mixture
from mixcal_sim.randomness import stream
from mixcal_sim.settings import FaultKind, SimSettings
from mixcal_sim.syringe import Syringe

HEATER_A = 0.0105
SHUNT_NOISE_V = 0.5e-6
BATH_NOISE_K = 0.001
BATH_DRIFT_K_S = 0.002
"""How fast the bath warms during a `bath_drift` fault, and comes back afterwards."""
BATH_DRIFT_LIMIT_K = 0.5
BATH_COUPLING_V_K = 10e-6


class Voltages(NamedTuple):
    thermopile_V: float
    shunt_V: float
    bath_K: float


class Apparatus:
    """Turn the syringes' motors and feed the heater; then call `finish_second`."""

    def __init__(
        self, settings: SimSettings, mixture: Mixture, stated: Constants, T_K: float
    ) -> None:
        seed = settings.seed
        self.settings = settings
        self.constants = (
            stated.drawn(stream(seed, "constants")) if settings.calibration_errors else stated
        )
        self.mixture = mixture.denser(self.constants.density_scales)
        self.syringes = [
            Syringe(line, settings.syringe_cm3, settings.ripple, stream(seed, f"pump {name}"))
            for name, line in zip("AB", self.constants.pumps, strict=True)
        ]
        self.time_s = 0
        self._T_K = T_K
        self._cell = Cell(settings)
        self._bubbles = Bubbles(settings.bubbles_s, stream(seed, "bubbles"))
        self._gauss = stream(seed, "noise").gauss
        self._drift_V_s = stream(seed, "drift").choice((-1, 1)) * settings.drift_nV_h * 1e-9 / 3600
        self._bath_excess_K = 0.0
        self._delivered_cm3 = (0.0, 0.0)

    def suffers(self, kind: FaultKind) -> bool:
        return any(f.kind == kind and f.active(self.time_s) for f in self.settings.fault)

    def finish_second(self, heated_s: float, heater_on: bool) -> Voltages:
        """`heated_s` is for how much of this second the heater was switched on."""
        current_A = HEATER_A
        if self.settings.fault:
            self._apply_faults()
            current_A *= not self.suffers("open_heater")
        thermopile_V = self._thermopile_V(current_A**2 * self.constants.heater_ohm * heated_s)
        shunt_V = heater_on * current_A * self.constants.shunt_ohm + self._gauss(0, SHUNT_NOISE_V)
        self.time_s += 1
        scale = self.constants.voltage_scale
        bath_K = self._gauss(self._T_K + self._bath_excess_K, BATH_NOISE_K)
        return Voltages(scale * thermopile_V, scale * shunt_V, bath_K)

    def _thermopile_V(self, heater_J: float) -> float:
        before = self._delivered_cm3
        now = self._delivered_cm3 = (self.syringes[0].delivered_cm3, self.syringes[1].delivered_cm3)
        A_cm3, B_cm3 = now[0] - before[0], now[1] - before[1]
        # A bubble shakes the voltage at once, and leaves heat behind that fades like any other.
        bubble_V = self._bubbles.next_second_V(A_cm3 + B_cm3 > 0)
        stray_V = bubble_V - BATH_COUPLING_V_K * self._bath_excess_K
        mixing_J = self.mixture.absorbed_J(A_cm3, B_cm3)
        cell_V = self._cell.step(A_cm3, B_cm3, mixing_J, heater_J, stray_V) + bubble_V
        noise_V = self._gauss(self._drift_V_s * self.time_s, self.settings.noise_nV * 1e-9)
        return self.settings.polarity * cell_V + noise_V

    def _apply_faults(self) -> None:
        for fault in self.settings.fault:
            if fault.kind == "bubble" and int(fault.at_s) == self.time_s:
                self._bubbles.release(fault.for_s)
        change_K = BATH_DRIFT_K_S if self.suffers("bath_drift") else -BATH_DRIFT_K_S
        self._bath_excess_K = min(max(self._bath_excess_K + change_K, 0.0), BATH_DRIFT_LIMIT_K)
