"""What is in the two syringes."""

from dataclasses import dataclass, replace

from mixcal_sim.curves import Curve, no_heat


@dataclass(frozen=True)
class Mixture:
    curve: Curve
    mol_cm3: tuple[float, float]
    """Density over molar mass, for pumps A and B."""

    def denser(self, scales: tuple[float, float]) -> "Mixture":
        return replace(self, mol_cm3=(self.mol_cm3[0] * scales[0], self.mol_cm3[1] * scales[1]))

    def x1(self, A_cm3: float, B_cm3: float) -> float:
        A_mol = A_cm3 * self.mol_cm3[0]
        return A_mol / (A_mol + B_cm3 * self.mol_cm3[1])

    def absorbed_J(self, A_cm3: float, B_cm3: float) -> float:
        """The heat that mixing these volumes takes up."""
        if A_cm3 <= 0 or B_cm3 <= 0:
            return 0.0
        A_mol = A_cm3 * self.mol_cm3[0]
        total_mol = A_mol + B_cm3 * self.mol_cm3[1]
        return total_mol * self.curve(A_mol / total_mol)


WATER = Mixture(no_heat, (0.05534, 0.05534))
