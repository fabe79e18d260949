"""The host software of mixcal. The names in `__all__` are public; the rest is internal.

>>> import mixcal
>>> mixcal.component("dnbe").name
'dibutyl ether'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = [
    "component",
    "open_run",
    "preview",
    "read",
    "read_coefficients",
    "read_fits",
    "read_pure",
    "reduce",
    "run",
    "write",
    "write_fits",
]

if TYPE_CHECKING:
    from mixcal.api import component, read, read_coefficients, read_pure, reduce, write
    from mixcal.formats.fits import read_fits, write_fits
    from mixcal.running import open_run, preview, run
else:
    # Every command imports this package, and `mixcal --help` should not wait for numpy.
    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'mixcal' has no attribute {name!r}")
        module = "mixcal.formats.fits" if name.endswith("_fits") else "mixcal.api"
        if name in ("open_run", "preview", "run"):
            module = "mixcal.running"
        return getattr(import_module(module), name)

    def __dir__() -> list[str]:
        return __all__
