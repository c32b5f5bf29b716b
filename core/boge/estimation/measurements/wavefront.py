"""Wavefronts: each source's complex pressure along the array, and the noise in its phase."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from boge.conventions import wavenumber
from boge.frontend.sounds import Delays
from boge.signal.median import median
from boge.typing import Complexes, Floats, Mask

# Below this amplitude, relative to the median, a channel is dead or in a null.
_FAINT = 0.03
# Phases are never trusted beyond this, so that noise-free input stays well conditioned.
_FINEST_RAD = 3e-4
_STRAY_RAD = 1.5
_RIPPLE_MODES = 14
# A smooth ripple counts once it has this many times the power that scatter would put there.
_RIPPLE_SIGNIFICANCE = 3.5
# Above 1, because the tones of one source are distorted partly alike and do not average out.
_PHASE_PER_RIPPLE = 1.3


@dataclass(frozen=True, eq=False)
class Wavefront:
    """One sound from one direction, or from several that arrive coherently."""

    sound: int
    """The caller's name for the sound."""
    wavenumber: float
    values: Complexes
    """(elements,), of any overall size and phase. Zero where an element is not usable."""
    noise: Floats
    """(elements,): E|error|² of the values."""
    along_m: Floats
    """(elements,): distances along the cable."""
    noise_free_size: bool = False
    """The values' size is the signal's alone, with no noise in it to allow for."""
    leads_m: Floats | None = None
    """(elements,): the phases over the wavenumber, where their whole turns are known too."""
    centre_wavenumber: float | None = None
    """Where delays were measured, if they are not phases at `wavenumber` itself."""
    time_s: float = field(default=math.nan, kw_only=True)
    """When it was heard, where that is needed to find a known source."""
    transient: bool = field(default=False, kw_only=True)
    persistent: float = 0.0
    """The share of `noise` that will be the same in the next look."""

    @classmethod
    def of_delays(cls, delays: Delays, along_m: Floats, sound_speed_mps: float) -> "Wavefront":
        """Broadband sound, as the phases that its delays give at its centre frequency.

        Delays known outright hold at any frequency, so they take a lower one if links would alias.
        """
        k = centre = wavenumber(delays.centre_hz, sound_speed_mps)
        if delays.outright:
            k = min(k, np.pi / float(median(np.diff(along_m))))
        measured = np.isfinite(delays.delays_s) & np.isfinite(delays.sigma_s)
        leads_m = -sound_speed_mps * np.where(measured, delays.delays_s, 0.0)
        noise = 2 * (k * sound_speed_mps * np.where(measured, delays.sigma_s, 0.0)) ** 2
        values = np.exp(1j * k * leads_m) * measured
        known = leads_m if delays.outright else None
        return cls(delays.sound, k, values, noise, along_m, True, known, centre, delays.persistent)

    @property
    def phase_share(self) -> float:
        """How much of a channel's phase error shows in these phases."""
        return self.wavenumber / (self.centre_wavenumber or self.wavenumber)

    def shifted(self, phases_rad: Floats) -> "Wavefront":
        """With these added to its phases."""
        leads_m = None if self.leads_m is None else self.leads_m + phases_rad / self.wavenumber
        return replace(self, values=self.values * np.exp(1j * phases_rad), leads_m=leads_m)

    @cached_property
    def heard(self) -> Mask:
        """The elements that have a phase."""
        size = np.abs(self.values)
        return np.asarray(size > _FAINT * median(size[size > 0]))

    @cached_property
    def phasors(self) -> Complexes:
        """The values at unit size."""
        return np.where(self.heard, np.exp(1j * np.angle(self.values)), 0.0)

    @cached_property
    def precision(self) -> Floats:
        """(elements,): the inverse variance of each phase, from noise alone."""
        size, noise = np.abs(self.values[self.heard]), self.noise[self.heard]
        # In strong noise an element's own amplitude says little about the signal's there.
        trust = max(0.0, 1 - noise.mean() / 2 / max(size.var(), 1e-300))
        level = np.sqrt(max(np.mean(size**2 - noise), 0.3 * np.mean(size**2)))
        signal = size if self.noise_free_size else level + trust * (size - level)
        precision = np.zeros(len(self.values))
        precision[self.heard] = 1 / (noise / (2 * size * signal) + _FINEST_RAD**2)
        return precision

    @cached_property
    def noise_rad(self) -> float:
        """A typical element's phase error, from noise alone."""
        return float(median(self.precision[self.heard]) ** -0.5)

    @cached_property
    def noise_share(self) -> float:
        """The share of the values' power that is noise."""
        return float(self.noise[self.heard].sum() / np.vdot(self.values, self.values).real)

    @cached_property
    def ripple(self) -> float:
        """The rms relative variation of the amplitude, beyond noise and a steady slope."""
        _, levels = self._levels
        return float(np.sqrt(max(np.mean(levels**2) - self.noise_rad**2, 0.0)))

    @cached_property
    def distortion(self) -> Floats:
        """(elements, n): smooth phase errors to expect, for unit-variance coefficients.

        Echoes and waveguide modes disturb amplitude and phase alike, but the cable's shape leaves
        amplitude alone. So the ripple's spectrum stands in for phase errors that a fit would
        otherwise take for bends.
        """
        modes, levels = self._levels
        power = (levels @ modes[:, 2:]) ** 2
        scatter = (levels @ levels - power.sum()) / (len(levels) - modes.shape[1])
        if len(power) < 2:
            return np.zeros((len(self.values), 0))
        padded = np.concatenate([power[:1], power, power[-1:]])
        power = (padded[:-2] + padded[1:-1] + padded[2:]) / 3
        excess = np.where(power > _RIPPLE_SIGNIFICANCE * scatter, power - scatter, 0.0)
        # Spreading hides the slope's share, so it borrows the next mode's.
        excess = np.concatenate([excess[:1], excess])
        columns = np.zeros((len(self.values), np.count_nonzero(excess)))
        columns[self.heard] = (_PHASE_PER_RIPPLE * modes[:, 1:] * np.sqrt(excess))[:, excess > 0]
        return columns

    @cached_property
    def _levels(self) -> tuple[Floats, Floats]:
        """Orthonormal smooth modes, and the relative amplitude less its mean and slope."""
        size = np.abs(self.values[self.heard])
        fractions = self.along_m[self.heard] / self.along_m[-1]
        modes = _ripple_modes(fractions.tobytes())
        levels = size / size.mean()
        return modes, levels - modes[:, :2] @ (levels @ modes[:, :2])


@lru_cache(maxsize=8)
def _ripple_modes(packed_fractions: bytes) -> Floats:
    """Cached, since the same elements are heard from one look to the next."""
    fractions = np.frombuffer(packed_fractions)
    count = min(_RIPPLE_MODES, len(fractions) // 3)
    cosines = np.cos(np.pi * np.outer(fractions, np.arange(2, count)))
    return np.linalg.qr(np.column_stack([np.ones_like(fractions), fractions, cosines]))[0]


def coherence(front: Wavefront, leads_m: Floats) -> Floats:
    """From 0 to 1: how well each row of path leads (..., elements) explains the phases."""
    weights = np.minimum(front.precision, front.noise_rad**-2)
    phases = (front.wavenumber * leads_m).astype(np.float32)
    aligned = (weights * front.phasors).astype(np.complex64)
    beams = np.cos(phases) @ aligned - 1j * (np.sin(phases) @ aligned)
    return np.asarray(np.abs(beams) / weights.sum())


def without_strays(front: Wavefront) -> Wavefront:
    """Less any lone element whose phase leaves its neighbours', as a reversed channel's does."""
    elements = np.flatnonzero(front.heard)
    if len(elements) < 8:
        return front
    phasors, gaps = front.phasors[elements], np.diff(front.along_m[elements])
    steps = phasors[1:] * phasors[:-1].conj()
    # Each step is judged by the steps two places away, which no stray element has touched too.
    order = np.arange(len(steps))
    before, after = np.where(order < 2, order + 3, order - 2), order + 2
    after = np.where(after < len(steps), after, order - 3)
    turns = [
        np.abs(np.angle(steps * np.exp(-1j * np.angle(steps[other]) * gaps / gaps[other])))
        for other in (before, after)
    ]
    jumps = np.minimum(*turns) > max(_STRAY_RAD, 7 * median(turns[0]))
    stray = np.append(jumps, True) & np.append(True, jumps)
    stray[[0, -1]] &= ~stray[[1, -2]]
    if not stray.any():
        return front
    values = front.values.copy()
    values[elements[stray]] = 0
    return replace(front, values=values)
