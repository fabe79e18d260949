"""The numerics of mixcal. The names in `__all__` are public; the rest is internal."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mixthermo.component import Component
    from mixthermo.dataset import Dataset
    from mixthermo.errors import InputError
    from mixthermo.fitting import Fit, fit

__all__ = [
    "Component",
    "Dataset",
    "Fit",
    "InputError",
    "fit",
]

# Each name is imported when it is first used, so that `mixthermo.errors` loads no numpy.
_MODULES = {
    "Component": "component",
    "Dataset": "dataset",
    "Fit": "fitting",
    "InputError": "errors",
    "fit": "fitting",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
