"""A fixed array's evidence, kept in `state_dir` beside its geometry.

Key frames are stored as frequencies and times, which hold whatever the sound speed is set to.
"""

import dataclasses
import math
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from boge.array import Reference, along_cable_m
from boge.conventions import wavenumber
from boge.estimation.measurements.depths import Depth
from boge.estimation.measurements.extraction import FEWEST_ELEMENTS
from boge.estimation.measurements.headings import Heading
from boge.estimation.measurements.survey import Survey
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.online.fixed.adjustment import MOST_STARTS
from boge.estimation.online.fixed.key_frames import MOST_FRAMES
from boge.estimation.online.fixed.starts import Start
from boge.estimation.online.fixed.tracker import StoredEvidence
from boge.estimation.source_tracks import SourcePosition
from boge.typing import Floats
from boge_service.config import Config
from boge_service.logs import RateLimiter
from boge_service.metrics.meter import Meter
from boge_service.state.files import SAVE_PERIOD_S, StateFile


class EvidenceStore:
    """Saves the evidence now and then. It does nothing for an array that may move."""

    def __init__(
        self, config: Config, meter: Meter, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._config, self._meter = config, meter
        self._saves = RateLimiter(SAVE_PERIOD_S, clock)
        self._warnings = RateLimiter(60.0, clock)
        self._lock = threading.Lock()
        self._saved: StoredEvidence | None = None

    def restore(self) -> StoredEvidence | None:
        """The stored evidence. A file that cannot be used is set aside, with a warning."""
        if self._config.array.motion == "fixed":
            self._saved = _FILE.restore(self._config, self._meter)
        return self._saved

    def save(self, evidence: StoredEvidence | None, *, at_once: bool = False) -> None:
        """Store it, if it is new and a save is due."""
        config = self._config
        with self._lock:
            if evidence is None or evidence is self._saved or not config.calibration.state_dir:
                return
            # Evidence that a movement has undone must not outlive it.
            due = (at_once or self._saves.allow()) if evidence.fronts else self._saved is not None
            if due and _FILE.write(_content(evidence, config), config, self._meter, self._warnings):
                self._saved = evidence


def _content(evidence: StoredEvidence, config: Config) -> dict[str, Any]:
    speed_mps, readings = config.array.sound_speed_mps, evidence.readings
    frames = [
        {
            "frequency_hz": float(front.wavenumber * speed_mps / math.tau),
            "real": front.values.real.tolist(),
            "imaginary": front.values.imag.tolist(),
            "noise": front.noise.tolist(),
            "broadband": bool(front.noise_free_size),
            "leads_s": None if front.leads_m is None else (front.leads_m / speed_mps).tolist(),
        }
        | ({"source": dataclasses.asdict(evidence.known[at])} if at in evidence.known else {})
        for at, front in enumerate(evidence.fronts)
    ]
    starts = [
        {
            "positions_m": start.positions_m.tolist(),
            "doubted": list(map(int, start.doubted)),
            "lenient": bool(start.lenient),
        }
        for start in evidence.starts
    ]
    surveyed = readings and {
        "references": [dataclasses.asdict(each) for each in readings.references],
        "headings": [dataclasses.asdict(each) for each in readings.headings],
        "depths": [dataclasses.asdict(each) for each in readings.depths],
    }
    return {"frames": frames, "starts": starts, "readings": surveyed}


def _evidence(content: Any, config: Config) -> StoredEvidence:
    if len(content["frames"]) > MOST_FRAMES or len(content["starts"]) > MOST_STARTS:
        raise ValueError("too much")
    # The front end numbers its sounds from 0.
    fronts = [_front(each, -1 - at, config) for at, each in enumerate(content["frames"])]
    starts = [
        Start(
            _finite(each["positions_m"], config.array.elements, 3),
            tuple(map(int, each["doubted"])),
            bool(each["lenient"]),
        )
        for each in content["starts"]
    ]
    readings = content["readings"] and _survey(content["readings"], config.array.elements)
    sources = (each.get("source") for each in content["frames"])
    known = {at: _source(each) for at, each in enumerate(sources) if each}
    return StoredEvidence(fronts, starts, readings or None, known)


def _source(source: Any) -> SourcePosition:
    x, y, z = _finite(source["position_m"], 3).tolist()
    numbers = _finite([source[key] for key in ("time_s", "random_m", "lasting_m")], 3)
    time_s, random_m, lasting_m = numbers.tolist()
    name, lone = str(source["name"]), bool(source["lone"])
    return SourcePosition(name, time_s, (x, y, z), random_m, lasting_m, lone)


def _front(frame: Any, sound: int, config: Config) -> Wavefront:
    elements, speed_mps = config.array.elements, config.array.sound_speed_mps
    real, imaginary, noise = (
        _finite(frame[key], elements) for key in ("real", "imaginary", "noise")
    )
    values, k = real + 1j * imaginary, wavenumber(float(_finite(frame["frequency_hz"])), speed_mps)
    if k <= 0 or (noise < 0).any() or np.count_nonzero(values) < FEWEST_ELEMENTS:
        raise ValueError("not a wavefront")
    leads_m = None if frame["leads_s"] is None else speed_mps * _finite(frame["leads_s"], elements)
    along_m = along_cable_m(config.array.model)
    return Wavefront(sound, k, values, noise, along_m, bool(frame["broadband"]), leads_m)


def _survey(readings: Any, elements: int) -> Survey:
    references = tuple(Reference(**each) for each in readings["references"])
    headings = tuple(Heading(**each) for each in readings["headings"])
    depths = tuple(Depth(**each) for each in readings.get("depths", ()))
    places = [each.element for each in references] + [each.link + 1 for each in headings]
    places += [each.element for each in depths]
    if len(references) < 2 or not all(0 <= place < elements for place in places):
        raise ValueError("not a survey")
    return Survey(references, headings, depths=depths)


def _finite(numbers: Any, *shape: int) -> Floats:
    array = np.array(numbers, float).reshape(shape)
    if not np.isfinite(array).all():
        raise ValueError("not finite")
    return array


# 24 frames of four numbers and four shapes of three, at up to 26 characters each, and a reading.
_FILE = StateFile("evidence", version=1, most_bytes_per_element=5000, parse=_evidence)
