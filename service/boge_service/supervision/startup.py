"""Shortening a process's start, most of which is imports. Rows wait for it after every restart."""

import gc
import sys
from importlib import import_module
from typing import Any, cast

_USUAL_THRESHOLDS = gc.get_threshold()
_LOADING_THRESHOLD = 200_000


def begin_loading() -> None:
    """Call before importing anything large."""
    # Imports make many objects and little garbage.
    gc.set_threshold(_LOADING_THRESHOLD)
    if "rich" not in sys.modules:
        # structlog loads Rich if it can, for a kind of traceback that the service does not print.
        sys.modules["rich"] = cast(Any, None)
        import_module("structlog")
        del sys.modules["rich"]


def end_loading() -> None:
    """Call when the process is ready for work."""
    # Otherwise each full collection would walk all of Numba and SciPy, and hold up a row.
    gc.freeze()
    gc.set_threshold(*_USUAL_THRESHOLDS)
