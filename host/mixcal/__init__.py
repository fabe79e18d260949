"""The host software of mixcal. The names in `__all__` are public; the rest is internal.

>>> import mixcal
>>> mixcal.component("dnbe").name
'dibutyl ether'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Every command imports this package, and `mixcal --help` should not wait for numpy. So each public
# name is imported from its module on first use.
_HOMES = {
    "amend": "api_lab",
    "bottle": "api_lab",
    "calibrate_pump": "running",
    "compare": "api_fitting",
    "component": "api",
    "excess_volumes": "analysis.volumes",
    "find_runs": "api_lab",
    "fit": "api_fitting",
    "open_run": "running",
    "plot": "api_fitting",
    "predict_vle": "api_fitting",
    "preview": "running",
    "read": "api",
    "read_coefficients": "api",
    "read_fits": "formats.fits",
    "read_pure": "api",
    "reduce": "api",
    "run": "running",
    "search_literature": "analysis.literature_search",
    "write": "api",
    "write_fits": "formats.fits",
    "write_report": "report.writing",
}
__all__ = ["__version__", *_HOMES]
__version__ = "0.1.0"

if TYPE_CHECKING:
    from mixcal.analysis.literature_search import search_literature as search_literature
    from mixcal.analysis.volumes import excess_volumes as excess_volumes
    from mixcal.api import component as component
    from mixcal.api import read as read
    from mixcal.api import read_coefficients as read_coefficients
    from mixcal.api import read_pure as read_pure
    from mixcal.api import reduce as reduce
    from mixcal.api import write as write
    from mixcal.api_fitting import compare as compare
    from mixcal.api_fitting import fit as fit
    from mixcal.api_fitting import plot as plot
    from mixcal.api_fitting import predict_vle as predict_vle
    from mixcal.api_lab import amend as amend
    from mixcal.api_lab import bottle as bottle
    from mixcal.api_lab import find_runs as find_runs
    from mixcal.formats.fits import read_fits as read_fits
    from mixcal.formats.fits import write_fits as write_fits
    from mixcal.report.writing import write_report as write_report
    from mixcal.running import calibrate_pump as calibrate_pump
    from mixcal.running import open_run as open_run
    from mixcal.running import preview as preview
    from mixcal.running import run as run
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'mixcal' has no attribute {name!r}")
        return getattr(import_module(f"mixcal.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
