"""From the sound to looks: each wavefront once, as soon as its phases are clear."""

import math
from dataclasses import replace

import numpy as np

from boge.conventions import wavenumber
from boge.estimation.measurements.extraction import FEWEST_ELEMENTS
from boge.estimation.measurements.wavefront import Wavefront, without_strays
from boge.estimation.online.records import LineSnapshots, Sounds
from boge.estimation.task import Task
from boge.signal.sketch import CovarianceSketch
from boge.signal.snapshots import OVERLAP_GAIN
from boge.typing import Complexes, Floats

# With more phase noise than this, an eigenvector is a poor summary of the snapshots.
_CLEAR_RAD = 0.3
# The eigenvector is looked at whenever the snapshots have grown by this factor.
_GROWTH = 1.1
# Correlated noise raises many eigenvalues alike. A source's stands this far above the fourth.
_EIGENVALUES, _DOMINANCE = 4, 2.0
# A wavefront lies on at least this share of the cable; a noisy channel or two do not.
_LEAST_SPREAD = 0.3
_MOST_LINES = 16


class LineIntegrator:
    """Adds up one line's snapshots, in noise of unit power."""

    def __init__(self, elements: int) -> None:
        self.heard_s = -math.inf
        """The time of the last snapshot taken."""
        self.frequency_hz = math.nan
        self._sketch, self._counts, self._due = CovarianceSketch(), np.zeros(elements), 1.0
        self._first_s = math.nan

    def looks(self, task: Task, line: LineSnapshots) -> list[Wavefront]:
        """Take the snapshots that are new, and give any wavefronts that they complete."""
        usable = (line.snapshots[:, -1] != 0) & (line.noise_power > 0)
        fresh = line.times_s > self.heard_s
        self.frequency_hz = line.frequency_hz
        self.heard_s = max(self.heard_s, float(line.times_s[-1]))
        if np.count_nonzero(usable) < FEWEST_ELEMENTS:
            return []
        scales = np.sqrt(line.noise_power * usable)
        k = wavenumber(line.frequency_hz, task.array.sound_speed_mps)
        looks = []
        for snapshot, time_s in zip(line.snapshots[:, fresh].T, line.times_s[fresh], strict=True):
            self._first_s = self._first_s if self._sketch.count else time_s
            self._sketch.add(snapshot * usable / np.where(usable, scales, 1.0))
            self._counts += usable & (snapshot != 0)
            if self._sketch.count >= self._due and (clear := self._clear()):
                values, noise = clear[0] * scales, clear[1] * scales**2
                if np.count_nonzero(values) >= FEWEST_ELEMENTS:
                    middle_s = float(self._first_s + time_s) / 2
                    front = Wavefront(line.name, k, values, noise, task.along_m, time_s=middle_s)
                    looks.append(without_strays(front))
        return looks

    def _clear(self) -> tuple[Complexes, Floats] | None:
        """The eigenvector and its noise, if it is clear. The sum then starts again."""
        count, shares = self._sketch.count, self._counts / self._sketch.count
        vectors, eigenvalues = self._sketch.leading(_EIGENVALUES)
        self._due = _GROWTH * count
        # The spiked covariance model: λ = (1 + θ)(1 + γ/θ), with γ the elements over the snapshots.
        elements = float(shares.sum())
        gamma = elements / count * (OVERLAP_GAIN if count > 1 else 1.0)
        middle = (eigenvalues[0] - 1 - gamma) / 2
        if middle <= math.sqrt(gamma):
            return None
        theta = middle + math.sqrt(middle**2 - gamma)
        signal_share = (1 - gamma / theta**2) / (1 + gamma / theta)
        if 1 - signal_share > 2 * _CLEAR_RAD**2 * signal_share:
            return None
        self._sketch, self._counts, self._due = CovarianceSketch(), 0 * self._counts, 1.0
        diffuse = len(eigenvalues) == _EIGENVALUES and (
            eigenvalues[0] - 1 < _DOMINANCE * (eigenvalues[-1] - 1)
        )
        if diffuse or _LEAST_SPREAD * elements * np.sum(np.abs(vectors[:, 0]) ** 4) > 1:
            return None
        # A channel that missed some snapshots is that much smaller in the eigenvector.
        gains = (shares > 0.5) / np.maximum(shares, 0.5)
        return vectors[:, 0] * gains, (1 - signal_share) / elements * gains


class Looks:
    """Windows overlap, so this remembers what it has taken of each sound."""

    def __init__(self) -> None:
        self._lines: dict[int, LineIntegrator] = {}
        self._delays_s: dict[int, float] = {}

    def new_in(self, task: Task, sounds: Sounds) -> list[Wavefront]:
        """The looks that these sounds complete, each sound's oldest first."""
        looks = []
        for line in sounds.lines[:_MOST_LINES]:
            integrator = self._lines.pop(self._name_of(line), None)
            integrator = integrator or LineIntegrator(task.array.elements)
            self._lines[line.name] = integrator
            looks += integrator.looks(task, line)
        self._lines = dict(list(self._lines.items())[-_MOST_LINES:])
        for time_s, delays in sounds.delays:
            measured = np.count_nonzero(np.isfinite(delays.delays_s + delays.sigma_s))
            if time_s > self._delays_s.get(delays.sound, -math.inf) and measured >= FEWEST_ELEMENTS:
                look = Wavefront.of_delays(delays, task.along_m, task.array.sound_speed_mps)
                looks.append(replace(look, time_s=time_s, transient=delays.kind == "transient"))
        if sounds.delays:
            self._delays_s = {delays.sound: time_s for time_s, delays in sounds.delays}
        return looks

    def _name_of(self, line: LineSnapshots) -> int:
        """A line at the edge of detection comes and goes under new names, in the same bin."""
        if line.name in self._lines or len(line.times_s) < 2:
            return line.name
        bin_hz = 0.5 / np.diff(line.times_s).min()
        same = (
            n for n, e in self._lines.items() if abs(e.frequency_hz - line.frequency_hz) < bin_hz
        )
        return next(same, line.name)
