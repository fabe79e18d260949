"""The numerics of mixcal. The names in `__all__` are public; the rest is internal."""

from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError

__all__ = ["Component", "Dataset", "InputError"]
