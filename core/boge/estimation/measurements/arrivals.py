"""A wavefront as rows of the least-squares problem."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.model.channels import ChannelErrors
from boge.estimation.model.model import Derivatives
from boge.signal.median import median
from boge.typing import Complexes, Floats, Mask

# Stands for the flat prior on a wavefront's overall phase.
_FLAT_RAD = 1e3
_LOG_TURN = float(np.log(2 * np.pi))
MEDIAN_TO_SIGMA = 1.4826
# A delay is a stray if it misses by this many sigmas, and by more than a rough shape's own error.
_STRAY_SIGMAS, _STRAY_RAD = 5.0, 0.3
# The prior probability that a delay was taken from the wrong peak of a correlation.
_LOG_STRAY = float(np.log(0.02))


class Leads(Protocol):
    """Anything that predicts the sound along the cable."""

    @property
    def leads_m(self) -> list[Floats]:
        """How much nearer than the centroid each element is to each source."""

    @property
    def errors(self) -> ChannelErrors | None:
        """Of the channels, if they have any."""


@dataclass(frozen=True, eq=False)
class Observation(ABC):
    """A `Measurement` of sound: a wavefront, and the sources that it is put down to."""

    front: Wavefront
    sources: tuple[int, ...]
    inflation: Floats | float = field(default=1.0, kw_only=True)
    """Multiplies the noise variance, to allow for misfit."""

    @property
    @abstractmethod
    def log_constant(self) -> float:
        """The log likelihood of a perfect fit, against sound from nowhere in particular."""

    @property
    @abstractmethod
    def freedom(self) -> float:
        """The number of rows, less what the wavefront's own nuisance parameters take."""

    @abstractmethod
    def residual(self, prediction: Leads) -> Floats:
        """Whitened."""

    @abstractmethod
    def rows(self, prediction: Leads, derivatives: Derivatives) -> Floats:
        """The derivatives of the prediction, whitened like the residuals."""

    @abstractmethod
    def standardised(self, prediction: Leads) -> Floats:
        """Each element's phase residual in units of its noise alone; zero if it has no phase."""

    @property
    def fresh_share(self) -> float:
        """The share of its errors that the next look will not repeat. Misfit persists."""
        return (1 - self.front.persistent) / float(np.min(self.inflation))

    def rewrapped(self, prediction: Leads) -> "Observation":
        """With any whole turns chosen to suit the prediction."""
        return self

    def restored(self, front: Wavefront, shifts_rad: Floats) -> "Observation":
        """Of the wavefront from which these phases were taken to give its own."""
        return replace(self, front=front)

    def slipped(self, prediction: Leads) -> bool:
        """Whether `rewrapped` would choose other turns."""
        return False

    def strongest_alone(self, prediction: Leads) -> Wavefront | None:
        """The wavefront less what its weaker sources put into it. None if it has only one."""
        return None

    def unexplained(self, prediction: Leads) -> float:
        """The share of the wavefront's power that its sources do not explain."""
        return _unexplained(self.front, self.sources, prediction)


@dataclass(frozen=True, eq=False)
class SingleArrival(Observation):
    """The phases of a wavefront from one source.

    Their overall offset and smooth distortion are integrated out. Likelihoods are relative to
    phases drawn at random, so a wavefront that is left out of a fit counts as zero.
    """

    phases: Floats
    """Unwrapped."""

    @cached_property
    def _weights(self) -> Floats:
        return np.asarray(np.sqrt(self.front.precision / self.inflation))

    @cached_property
    def _nuisance(self) -> tuple[Floats, Floats]:
        """The nuisances' directions among the whitened residuals, and their variance along each."""
        weights = self._weights
        columns = weights[:, None] * self.front.distortion
        if not columns.size:
            size = np.sqrt(weights @ weights)
            return weights[:, None] / size, np.array([(_FLAT_RAD * size) ** 2])
        vectors, values, _ = np.linalg.svd(
            np.column_stack([_FLAT_RAD * weights, columns]), full_matrices=False
        )
        return vectors, values**2

    @cached_property
    def log_constant(self) -> float:
        """The log likelihood of a perfect fit."""
        weights = self._weights[self._weights > 0]
        offset = np.log(_FLAT_RAD) - _LOG_TURN / 2
        volume = np.log1p(self._nuisance[1]).sum() / 2
        return float(np.log(weights).sum() + len(weights) * _LOG_TURN / 2 + offset - volume)

    @property
    def freedom(self) -> float:
        """The number of measurements, less what the nuisances take."""
        variances = self._nuisance[1]
        return float(np.count_nonzero(self._weights) - np.sum(variances / (1 + variances)))

    @property
    def fresh_share(self) -> float:
        """The distortion persists too, and its smooth modes are those that bend the shape."""
        return super().fresh_share / (1 + float(self._nuisance[1][1:].max(initial=0.0)))

    def residual(self, prediction: Leads) -> Floats:
        """Whitened residuals."""
        error = self.phases - _phases(self.front, self.sources[0], prediction)
        return self._projected(self._weights * (error - error @ self._shares))

    def rows(self, prediction: Leads, derivatives: Derivatives) -> Floats:
        """The derivatives of the prediction, whitened like the residuals."""
        scale = self.front.wavenumber * self._weights
        rows = scale[:, None] * derivatives.leads[self.sources[0]]
        if derivatives.channels:
            derivatives.channels.fill(rows, derivatives.layout, self.front, self._weights)
        return self._projected(rows)

    def restored(self, front: Wavefront, shifts_rad: Floats) -> "SingleArrival":
        """Of the wavefront from which these phases were taken to give its own."""
        return replace(self, front=front, phases=self.phases + shifts_rad)

    def standardised(self, prediction: Leads) -> Floats:
        """Each element's residual in units of its noise alone; zero if it has no phase."""
        return np.asarray(self.residual(prediction) * np.sqrt(self.inflation))

    def rewrapped(self, prediction: Leads) -> "SingleArrival":
        """With each phase on the turn nearest the prediction."""
        predicted = _phases(self.front, self.sources[0], prediction)
        errors = self.front.phasors * np.exp(-1j * predicted)
        weights = np.minimum(self.front.precision, self.front.noise_rad**-2)
        offset = np.angle(errors @ weights)
        return replace(self, phases=predicted + offset + np.angle(errors * np.exp(-1j * offset)))

    def slipped(self, prediction: Leads) -> bool:
        """Whether some phases are a turn further from the prediction than the others."""
        changes = self.rewrapped(prediction).phases - self.phases
        return bool(np.ptp(changes[self.front.heard]) > np.pi)

    @cached_property
    def _shares(self) -> Floats:
        return np.asarray(self._weights**2 / (self._weights @ self._weights))

    @cached_property
    def _absorbed(self) -> Floats:
        vectors, variances = self._nuisance
        return np.asarray(vectors * (1 - 1 / np.sqrt(1 + variances)))

    def _projected(self, whitened: Floats) -> Floats:
        """Whitened again, for the noise and the nuisances together."""
        return whitened - self._absorbed @ (self._nuisance[0].T @ whitened)


@dataclass(frozen=True, eq=False)
class TimedArrival(SingleArrival):
    """Delays known outright. They have no turns to choose, but a few may be strays."""

    strays: Mask

    @cached_property
    def _weights(self) -> Floats:
        return np.asarray(np.sqrt(self.front.precision / self.inflation) * ~self.strays)

    @cached_property
    def log_constant(self) -> float:
        """The log likelihood of a perfect fit, in which each stray counts as drawn at random."""
        return super().log_constant + _LOG_STRAY * int(self.strays.sum())

    def rewrapped(self, prediction: Leads) -> "TimedArrival":
        """With the same phases, and the strays that the prediction shows."""
        predicted = _phases(self.front, self.sources[0], prediction)
        return replace(self, strays=strays_among(self.front, self.phases - predicted))

    def slipped(self, prediction: Leads) -> bool:
        """Whether the prediction shows other strays."""
        return bool((self.rewrapped(prediction).strays != self.strays).any())

    def unexplained(self, prediction: Leads) -> float:
        """The share of the wavefront's power that its source does not explain, strays aside."""
        kept = replace(self.front, values=self.front.values * ~self.strays)
        return _unexplained(kept, self.sources, prediction)


def strays_among(front: Wavefront, errors_rad: Floats) -> Mask:
    """The elements whose phase errors lie far outside the others'."""
    heard = front.heard
    misses = np.abs(errors_rad - median(errors_rad[heard]))
    sigmas = misses * np.sqrt(front.precision)
    scale = max(MEDIAN_TO_SIGMA * median(sigmas[heard]), 1.0)
    return np.asarray(heard & (sigmas > _STRAY_SIGMAS * scale) & (misses > _STRAY_RAD))


@dataclass(frozen=True, eq=False)
class CoherentArrivals(Observation):
    """The complex values of a wavefront from coherent sources, with their amplitudes fitted."""

    @cached_property
    def _weights(self) -> Floats:
        size = np.abs(self.front.values)
        variance = (self.front.noise + (3e-4 * size.max()) ** 2) * self.inflation
        return np.asarray(np.sqrt(2 / variance) * (size > 0))

    @cached_property
    def log_constant(self) -> float:
        """The log likelihood of a perfect fit, against random phases and scattered amplitudes."""
        used = self._weights > 0
        weights, size = self._weights[used], np.abs(self.front.values[used])
        random = np.log(size * size.std()).sum() + len(size) * (_LOG_TURN + 1) / 2
        amplitudes = len(self.sources) * np.log(np.mean(size**2) * (weights @ weights) / 2)
        return float(2 * np.log(weights).sum() + random - amplitudes)

    @property
    def freedom(self) -> float:
        """The number of measurements, less what the amplitudes take."""
        return float(2 * (np.count_nonzero(self._weights) - len(self.sources)))

    def residual(self, prediction: Leads) -> Floats:
        """Whitened real and imaginary residuals."""
        steering, amplitudes = self._fitted(prediction)
        error = self._weights * self.front.values - steering @ amplitudes
        return np.concatenate([error.real, error.imag])

    def rows(self, prediction: Leads, derivatives: Derivatives) -> Floats:
        """The derivatives of the prediction, less what the amplitudes can absorb."""
        steering, amplitudes = self._fitted(prediction)
        rates = 1j * self.front.wavenumber * steering * amplitudes
        rows = np.sum(
            [rates[:, [i]] * derivatives.leads[s] for i, s in enumerate(self.sources)], axis=0
        )
        if derivatives.channels:
            shifts = np.zeros(rows.shape)
            derivatives.channels.fill(shifts, derivatives.layout, self.front, np.ones(len(rows)))
            rows += 1j * (steering @ amplitudes)[:, None] * shifts
        rows -= steering @ (np.linalg.pinv(steering) @ rows)
        return np.vstack([rows.real, rows.imag])

    def standardised(self, prediction: Leads) -> Floats:
        """Each element's residual across its own phase, in units of its noise alone."""
        real, imaginary = self.residual(prediction).reshape(2, -1)
        across = ((real + 1j * imaginary) * self.front.phasors.conj()).imag
        return np.asarray(across * np.sqrt(self.inflation))

    def strongest_alone(self, prediction: Leads) -> Wavefront:
        """The wavefront, less what the weaker sources put into it."""
        amplitudes = self._fitted(prediction)[1]
        amplitudes[np.abs(amplitudes).argmax()] = 0.0
        weaker = _steering(self.front, self.sources, prediction) @ amplitudes
        return replace(self.front, values=(self.front.values - weaker) * (self.front.values != 0))

    def _fitted(self, prediction: Leads) -> tuple[Complexes, Complexes]:
        steering = self._weights[:, None] * _steering(self.front, self.sources, prediction)
        return steering, _amplitudes(steering, self._weights * self.front.values)


def observation_of(front: Wavefront, sources: tuple[int, ...], prediction: Leads) -> Observation:
    """A wavefront from sources whose path leads are already known to well within a wavelength."""
    if len(sources) > 1:
        return CoherentArrivals(front, sources)
    return single_arrival(front, sources[0], np.zeros(len(front.values))).rewrapped(prediction)


def single_arrival(front: Wavefront, source: int, phases: Floats) -> SingleArrival:
    """One reading of the phases. Delays known outright are strays where it departs from them."""
    if front.leads_m is None:
        return SingleArrival(front, (source,), phases)
    known = front.wavenumber * front.leads_m
    return TimedArrival(front, (source,), known, strays_among(front, known - phases))


def _phases(front: Wavefront, source: int, prediction: Leads) -> Floats:
    """What the channels should show of one source."""
    phases = front.wavenumber * prediction.leads_m[source]
    return phases + prediction.errors.shifts_rad(front) if prediction.errors else phases


def _steering(front: Wavefront, sources: tuple[int, ...], prediction: Leads) -> Complexes:
    return np.exp(1j * np.array([_phases(front, source, prediction) for source in sources]).T)


def _amplitudes(steering: Complexes, values: Complexes) -> Complexes:
    normal = steering.conj().T @ steering
    # The ridge keeps two sources that cross in bearing from taking huge, cancelling amplitudes.
    normal += 1e-6 * normal[0, 0] * np.eye(len(normal))
    return np.linalg.solve(normal, steering.conj().T @ values)


def remainder(front: Wavefront, sources: tuple[int, ...], prediction: Leads) -> Complexes:
    """What is left of the values once these sources are taken out."""
    steering = _steering(front, sources, prediction) * (front.values != 0)[:, None]
    return np.asarray(front.values - steering @ _amplitudes(steering, front.values))


def _unexplained(front: Wavefront, sources: tuple[int, ...], prediction: Leads) -> float:
    values, left = front.values, remainder(front, sources, prediction)
    return float(np.vdot(left, left).real / np.vdot(values, values).real)
