"""The shape of a flexible hydrophone array, from the sound it hears.

The names in `__all__` are the public library. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from boge.array import Array, Reference
    from boge.bound import cramer_rao_bound
    from boge.calibration import calibrate
    from boge.errors import InputError
    from boge.fit import Fit
    from boge.sample_calibration import calibrate_samples
    from boge.signal.beamformers import conventional, music

__all__ = [
    "Array",
    "Fit",
    "InputError",
    "Reference",
    "calibrate",
    "calibrate_samples",
    "conventional",
    "cramer_rao_bound",
    "music",
]

_HOMES = {
    "Array": "array",
    "Fit": "fit",
    "InputError": "errors",
    "Reference": "array",
    "calibrate": "calibration",
    "calibrate_samples": "sample_calibration",
    "conventional": "signal.beamformers",
    "cramer_rao_bound": "bound",
    "music": "signal.beamformers",
}


def __getattr__(name: str) -> Any:
    # Loaded on demand: Numba costs a second and 100 MB, which most processes need not pay.
    if name not in _HOMES:
        raise AttributeError(f"module 'boge' has no attribute {name!r}")
    return getattr(import_module(f"boge.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
