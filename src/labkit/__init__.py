"""Ship model tests, from sensor calibration to the client's report."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from labkit.core.errors import InputError as InputError
    from labkit.core.errors import LabkitError as LabkitError
    from labkit.core.estimate import Estimate as Estimate
    from labkit.core.run import Run as Run
    from labkit.core.signal import Signal as Signal
    from labkit.lab.loading import load as load
    from labkit.report.figures import plot as plot

__version__ = "0.1.0"

# Imported on first use, so that the command line starts without numpy.
_HOMES = {
    "Estimate": "core.estimate",
    "InputError": "core.errors",
    "LabkitError": "core.errors",
    "Run": "core.run",
    "Signal": "core.signal",
    "load": "lab.loading",
    "plot": "report.figures",
}
_ROOMS = ("analysis", "calibration", "campaign", "formats", "lab", "physics", "recording", "report")


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"labkit.{_HOMES[name]}"), name)
    if name in _ROOMS:
        return import_module(f"labkit.{name}")
    raise AttributeError(f"module 'labkit' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*_HOMES, *_ROOMS, "__version__"]
