"""The Redlich-Kister series with a skewing denominator."""

import numpy as np

from mixthermo.arrays import Floats
from mixthermo.models.base import Model, Parameter, States
from mixthermo.models.redlich_kister import series

_SKEW = Parameter("k", starts=tuple(np.tanh(np.linspace(-3.5, 3.5, 57))), bounds=(-0.999, 0.999))


class Skewed(Model):
    """Y^E = x1 x2 Σ A_j (x1 - x2)^j / (1 + k (x1 - x2)), with |k| < 1.

    It follows a steep dilute end, such as an alcohol's, with few terms.
    """

    name = "skewed"
    takes = ("terms",)
    most_terms = 9

    def parameters(self) -> tuple[Parameter, ...]:
        terms = range(self.options.terms or 1)
        return (*(Parameter(f"A{j}", self.unit) for j in terms), _SKEW)

    def excess(self, values: Floats, at: States) -> Floats:
        x1, x2 = at.x.T
        numerator = values[..., :-1] @ series(x1, x2, values.shape[-1] - 1)
        return np.asarray(numerator / (1 + values[..., -1:] * (x1 - x2)))
