import numpy as np
import pytest
import thermo

R = 8.31446261815324
CAS = {"ethanol": "64-17-5", "toluene": "108-88-3"}


class MadeUp:
    """Files of ethanol + toluene from thermo's NRTL, with the energies a + b (T - 298.15 K)."""

    def __init__(self, folder):
        self.folder = folder
        self.use(a=(2200, 3000), b=(-3, -8))
        self.pure = [thermo.VaporPressure(CASRN=number) for number in CAS.values()]

    def use(self, a, b):
        self.values = [*a, *b]
        A, B = np.array(b) / R, (np.array(a) - 298.15 * np.array(b)) / R
        self.model = thermo.NRTL(
            T=300.0,
            xs=[0.5, 0.5],
            tau_as=[[0, A[0]], [A[1], 0]],
            tau_bs=[[0, B[0]], [B[1], 0]],
            alpha_cs=[[0, 0.3], [0.3, 0]],
        )

    def bubble(self, x1, T_K, scale=(1, 1)):
        """p in kPa, and y1."""
        gamma = self.model.to_T_xs(T_K, [x1, 1 - x1]).gammas()
        partial = np.array([x1, 1 - x1]) * gamma * [p(T_K) / 1000 for p in self.pure] * scale
        return partial.sum(), partial[0] / partial.sum()

    def boiling(self, x1, p_kPa):
        from scipy.optimize import brentq

        return brentq(lambda T_K: self.bubble(x1, T_K)[0] - p_kPa, 300, 420)

    def write(self, name, state, headings, rows, liquids=tuple(CAS)):
        lines = [f"# component {n}: {liquid}" for n, liquid in enumerate(liquids, 1)]
        lines += [f"# {state}", headings, *(",".join(f"{v:.10g}" for v in row) for row in rows)]
        (self.folder / name).write_text("\n".join(lines))
        return self.folder / name

    def enthalpy(self, noise=0.0, **more):
        x1 = np.linspace(0.05, 0.95, 19)
        HE = np.array([self.model.to_T_xs(298.15, [x, 1 - x]).HE() for x in x1]) + noise
        return self.write("HE.csv", "T_K: 298.15", "x1,HE_J_mol", zip(x1, HE, strict=True), **more)

    def isotherm(self, x1=np.linspace(0, 1, 13), scale=(1, 1), noise=0.0, dy=0.0, **more):  # noqa: B008
        p_kPa, y1 = np.transpose([self.bubble(x, 323.15, scale) for x in x1])
        rows = zip(x1, p_kPa * (1 + noise), y1 + 4 * dy * x1 * (1 - x1), strict=True)
        return self.write("px.csv", "T_K: 323.15", "x1,p_kPa,y1", rows, **more)

    def isobar(self):
        rows = [(x, self.boiling(x, 101.3)) for x in np.linspace(0, 1, 11)]
        return self.write("Tx.csv", "p_kPa: 101.3", "x1,T_K", rows)


@pytest.fixture
def made_up(tmp_path):
    return MadeUp(tmp_path)
