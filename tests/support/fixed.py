"""A fixed array's tracker, fed one hop at a time."""

from dataclasses import replace

import numpy as np

from boge.estimation.online.fixed.tracker import FixedTracker
from boge.estimation.online.records import LineSnapshots, Sounds
from boge.frontend.sounds import Delays
from boge_tools.simulator.snapshots import complex_noise
from support.cables import rms


class Watch:
    """Keeps what the tracker says, with each shape's error at the time."""

    def __init__(
        self, cable, hop_s=0.2, sector_deg=None, stored=None, array=None, allowance=None, **options
    ):
        self.cable, self.hop_s, self.hop, self.movements = cable, hop_s, 0, 0
        self.array = array or cable.array(motion="fixed", **options)
        self.tracker = FixedTracker(self.array, sector_deg, 2.0, stored=stored, allowance=allowance)
        self.estimates, self.ratios, self.sound = [], [], 0

    @property
    def estimate(self):
        return self.estimates[-1]

    @property
    def error_m(self):
        return self.cable.error_m(self.estimate)

    @property
    def sigma_m(self):
        return rms(self.estimate.sigma_m)

    @property
    def wrong_hops(self):
        return sum(ratio > 3 for ratio in self.ratios)

    def line(self, hops, field, snr_db=15.0, frequency_hz=500.0):
        """A new line. `field` is its values, or gives them for each hop."""
        self.sound, noise = self.sound + 1, np.full(self.array.elements, 10 ** (-snr_db / 10))
        for hop in range(hops):
            values = field(hop) if callable(field) else field
            heard = values + np.sqrt(noise) * complex_noise(self.cable.rng, len(values))
            time_s = np.array([self.hop * self.hop_s])
            line = LineSnapshots(self.sound, frequency_hz, heard[:, None], time_s, noise)
            self.update(Sounds([line]))

    def transient(self, bearing_deg, sigma_m=0.02, hops=15):
        """One implosion 400 m off, repeated in every window for a while as the front end does."""
        positions, angle = self.cable.positions_m, np.radians(bearing_deg)
        source = positions.mean(axis=0) + 400 * np.array([np.sin(angle), np.cos(angle), 0])
        paths_m = self.cable.rng.normal(np.linalg.norm(positions - source, axis=1), sigma_m)
        self.sound += 1
        delays = Delays(
            sound=self.sound,
            kind="transient",
            sample=0,
            delays_s=(paths_m - paths_m.mean()) / 1500,
            sigma_s=np.full(len(paths_m), sigma_m / 1500),
            low_hz=200.0,
            high_hz=1000.0,
            centre_hz=600.0,
            outright=True,
            snr=10.0,
            power=1.0,
        )
        sounds = Sounds(delays=[(self.hop * self.hop_s, delays)])
        for _ in range(hops):
            self.update(sounds)

    def silence(self, hops):
        for _ in range(hops):
            self.update(Sounds())

    def update(self, sounds):
        """One hop. Windows come five times a second, however long it is."""
        sounds, windows = replace(sounds, hop_s=self.hop_s), round(self.hop_s / 0.2)
        self.hop += 1
        for window in range(windows):
            step = self.tracker.update(self.hop * self.hop_s + 0.2 * window, sounds, "quiet")
            self.movements += step.moved
            self.estimates += [step.estimate] if step.estimate else []
        if self.estimate.status == "calibrated":
            self.ratios.append(self.error_m / self.sigma_m)
