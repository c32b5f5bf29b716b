"""A recorder that is given delays and band snapshots directly, with no front end."""

from dataclasses import dataclass, field
from itertools import count

import numpy as np

from boge.btr.aperture import Layout
from boge.btr.recorder import Recorder
from boge.frontend.sounds import Delays
from boge.signal.clock import SampleClock
from boge_service.messages import Band
from support.listening import SPEED_MPS, cable

RATE_HZ, HOP = 10_000.0, 2000


@dataclass
class Rows:
    """The cable lies at `positions_m`, and the rows are steered on `believed_m`."""

    positions_m: np.ndarray = field(default_factory=lambda: cable(64, 0.3))
    believed_m: np.ndarray | None = None
    sigma_m: float | np.ndarray = 0.01
    sector_deg: tuple | None = None

    def __post_init__(self):
        self.rng = np.random.default_rng(0)
        self.recorder = Recorder(self.sector_deg, 1e-3, count(1))
        self.bearings_deg = self.recorder.grid.bearings_deg
        self.clock, self.sample = SampleClock(), 0
        self.usable = np.ones(len(self.positions_m), bool)

    def arrivals_s(self, bearing_deg, range_m=1e7, speed_mps=SPEED_MPS):
        angle = np.radians(bearing_deg)
        source_m = range_m * np.array([np.sin(angle), np.cos(angle), 0.0])
        paths_m = np.linalg.norm(
            self.positions_m.mean(axis=0) + source_m - self.positions_m, axis=1
        )
        return (paths_m - paths_m.mean()) / speed_mps

    def delays(self, sound, bearing_deg, kind="band", *, path=(), **changes):
        sigma_s = np.full(len(self.positions_m), 1e-5)
        fields = {
            "sample": self.sample,
            "delays_s": self.rng.normal(self.arrivals_s(bearing_deg, *path), sigma_s),
            "sigma_s": sigma_s,
            "low_hz": 200.0,
            "high_hz": 1400.0,
            "centre_hz": 870.0,
            "outright": True,
            "snr": 1.0,
            "power": 1.0,
        }
        return Delays(sound=sound, kind=kind, **fields | changes)

    def band(self, *waves):
        """Snapshots from 200 to 740 Hz. Each wave is its arrival times and its level in dB."""
        frequencies_hz = 200 + 540 * (np.arange(16) + self.rng.uniform(size=16)) / 16
        snapshots = self._noise(16, len(self.positions_m))
        for arrivals_s, level_db in waves:
            wave = np.exp(-2j * np.pi * np.outer(frequencies_hz, arrivals_s))
            snapshots += 10 ** (level_db / 20) * self._noise(16, 1) * wave
        return Band(
            frequencies_hz=frequencies_hz, snapshots=snapshots, sample=self.sample, bins=144
        )

    def row(self, *delays, band=None, focus=()):
        self.sample += HOP
        self.clock.advance(self.sample, RATE_HZ, 0)
        shape_m = self.positions_m if self.believed_m is None else self.believed_m
        sigma_m = np.broadcast_to(self.sigma_m, len(shape_m))
        step_deg = self.recorder.grid.step_deg
        layout = Layout.of(shape_m - shape_m.mean(axis=0), sigma_m, SPEED_MPS, step_deg)
        layout = layout.only(self.usable)
        if band:
            self.recorder.broadband.add(band, self.usable, layout, focus)
        known = {each.sound: [each] for each in focus}
        return self.recorder.row((), delays, self.usable, layout, known, self.clock)

    def _noise(self, *shape):
        return self.rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def contact_bearings(row):
    return sorted(contact.bearing_deg for contact in row.contacts)
