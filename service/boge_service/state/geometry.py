"""The last good geometry, kept in `state_dir` from one run of the service to the next."""

import dataclasses
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from boge.signal.responses import KEYS, Responses
from boge_service.config import Config
from boge_service.logs import RateLimiter
from boge_service.messages import Geometry
from boge_service.metrics.meter import Meter
from boge_service.state.files import SAVE_PERIOD_S, StateFile

# Versions that were published after the last save must not be used again, so each save reserves
# some, and the next run starts beyond them.
_RESERVED_VERSIONS = 1000


def read_state(config: Config) -> Geometry | None:
    """The stored geometry, as `held`, or None if there is none. Changes nothing on disk."""
    return _FILE.read(config)


class StateStore:
    """Saves calibrated shapes now and then. A failure to save is counted, and is not fatal."""

    def __init__(
        self, config: Config, meter: Meter, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._config = config
        self._meter = meter
        self._saves = RateLimiter(SAVE_PERIOD_S, clock)
        self._warnings = RateLimiter(60.0, clock)
        self._lock = threading.Lock()
        self._best: Geometry | None = None
        self._unsaved = False
        self._newest_version = 0
        self._reserved_version = 0

    def restore(self) -> Geometry | None:
        """The stored geometry. A file that cannot be used is set aside, with a warning."""
        self._best = _FILE.restore(self._config, self._meter)
        return self._best

    def note(self, geometry: Geometry) -> None:
        """Take a shape that is being published."""
        with self._lock:
            self._newest_version = geometry.version
            if geometry.status == "calibrated":
                self._best, self._unsaved = geometry, True
            elif geometry.version > self._reserved_version - _RESERVED_VERSIONS // 2:
                self._unsaved = True

    def save(self, *, at_once: bool = False) -> None:
        """Store the last good shape, if it is new and a save is due."""
        directory = self._config.calibration.state_dir
        with self._lock:
            if not (directory and self._best and self._unsaved):
                return
            if not (at_once or self._saves.allow()):
                return
            reserved = self._newest_version + _RESERVED_VERSIONS
            stored = dataclasses.replace(self._best, version=reserved)
            if _FILE.write(_content(stored), self._config, self._meter, self._warnings):
                self._unsaved, self._reserved_version = False, reserved


def _content(geometry: Geometry) -> dict[str, Any]:
    return {
        "version": int(geometry.version),
        "end_sample": int(geometry.end_sample),
        "positions_m": geometry.positions_m.tolist(),
        "sigma_m": geometry.sigma_m.tolist(),
        "shape_sigma_m": geometry.shape_sigma_m,
        "ambiguous": bool(geometry.ambiguous),
        **(geometry.responses.listed() if geometry.responses else {}),
    }


def _geometry(content: Any, config: Config) -> Geometry:
    elements = config.array.elements
    positions_m = np.array(content["positions_m"], float).reshape(elements, 3)
    sigma_m = np.array(content["sigma_m"], float).reshape(elements)
    if not (np.isfinite(positions_m).all() and (sigma_m >= 0).all()):
        raise ValueError("not a shape")
    found = np.array([content[key] for key in KEYS if key in content], float)
    if not np.isfinite(found).all():
        raise ValueError("not responses")
    return Geometry(
        version=int(content["version"]),
        end_sample=int(content["end_sample"]),
        status="held",
        reason="restored from state_dir",
        positions_m=positions_m,
        sigma_m=sigma_m,
        shape_sigma_m=float(content.get("shape_sigma_m", "nan")),
        excluded=config.array.excluded,
        ambiguous=bool(content["ambiguous"]),
        responses=Responses(*found.reshape(len(KEYS), elements)) if found.size else None,
    )


_FILE = StateFile("geometry", version=1, most_bytes_per_element=1000, parse=_geometry)
