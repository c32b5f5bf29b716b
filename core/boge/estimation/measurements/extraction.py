"""From one tone's snapshots to its wavefronts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from boge.estimation.measurements.wavefront import Wavefront, without_strays
from boge.signal.median import median
from boge.signal.separation import unmixing
from boge.signal.subspace import signal_subspace, tracy_widom_edge
from boge.typing import Complexes, Floats, Mask

FEWEST_ELEMENTS = 3
_MOST_SOURCES = 3
# Tracy-Widom units above the edge of the noise eigenvalues: noise passes less than once in 10⁶.
_DETECTION = 4.0
# With fewer snapshots than this the noise cannot be told from the signal, and misfit stands in.
_FEWEST_FOR_NOISE = 3
# An eigenvalue this far below the largest is a model's imperfection rather than a source.
_DYNAMIC_RANGE = 1e-3


@dataclass(frozen=True, eq=False)
class SubspaceEstimate:
    """One tone's snapshots, scaled to equal noise on every usable channel."""

    line: int
    wavenumber: float
    along_m: Floats
    whitened: Complexes
    """(elements, n). Rows that are not usable are zero."""
    gains: Floats
    """(elements,): what each row was divided by, or zero."""
    vectors: Complexes
    """(elements, r): the leading eigenvectors."""
    eigenvalues: Floats
    noise: float
    """The whitened noise power."""
    sources: int
    """How many eigenvalues stand clear of the noise."""

    @property
    def usable(self) -> Mask:
        """The channels that carry sound."""
        return self.gains > 0

    @property
    def signal(self) -> Complexes:
        """The sources' eigenvectors, or the first if none stands clear."""
        return self.vectors[:, : max(self.sources, 1)]

    def wavefronts(self) -> list[Wavefront]:
        """One for each source that stands clear of the noise."""
        vectors, power = self.vectors[:, : self.sources], self.eigenvalues[: self.sources]
        count = self.whitened.shape[1]
        errors = power * self.noise / (count * (power - self.noise) ** 2)
        mixing = unmixing(vectors, self.gains) if self.sources > 1 else np.eye(self.sources)
        return [self._front(vectors @ mix, float(errors @ np.abs(mix) ** 2)) for mix in mixing.T]

    @property
    def prominence(self) -> float:
        """The largest eigenvalue over the noise."""
        return float(self.eigenvalues[0] / self.noise)

    def beam_log_odds(self, steering: Complexes) -> Floats:
        """The log likelihood of a source against none, for steering vectors (..., elements, n)."""
        steering = steering * self.usable[:, None]
        power = np.sum(steering.conj() * (self._covariance @ steering), axis=-2).real
        ratio = np.maximum(power / (np.count_nonzero(self.usable) * self.noise), 1.0)
        return np.asarray(self.whitened.shape[1] * (ratio - 1 - np.log(ratio)))

    def wavefront_near(self, leads_m: Floats) -> tuple[Wavefront, Floats] | None:
        """The wavefront of a faint source and its unwrapped phases, to first order about a guess.

        Each element is correlated with the beam of the others. None if the beam hears nothing.
        """
        steering = np.exp(1j * self.wavenumber * leads_m) * self.usable
        elements, count = np.count_nonzero(self.usable), self.whitened.shape[1]
        correlations = steering.conj() * (self._covariance @ steering)
        beam_power = correlations.real.sum() / elements
        excess = beam_power - self.noise
        if excess < self.noise / np.sqrt(count):
            return None
        phases = self.wavenumber * leads_m + correlations.imag / excess
        error = elements * beam_power * self.noise / (count * excess**2)
        values = np.exp(1j * phases) * self.usable
        noise = np.full(len(values), error)
        return Wavefront(self.line, self.wavenumber, values, noise, self.along_m, True), phases

    @cached_property
    def _covariance(self) -> Complexes:
        return np.asarray(self.whitened @ self.whitened.conj().T / self.whitened.shape[1])

    def _front(self, whitened: Complexes, error: float) -> Wavefront:
        values, noise = whitened * self.gains, error * self.gains**2
        return without_strays(Wavefront(self.line, self.wavenumber, values, noise, self.along_m))


def estimate_subspace(
    line: int, wavenumber: float, along_m: Floats, snapshots: Complexes, usable: Mask
) -> SubspaceEstimate | None:
    """Decompose (elements, n) snapshots, leaving out channels that are dead or not finite.

    None if too few channels remain.
    """
    usable = usable & np.isfinite(snapshots).all(axis=1)
    rows = np.where(usable[:, None], snapshots, 0.0).astype(complex, copy=False)
    level = np.sqrt(_row_power(rows))
    if np.count_nonzero(level) < FEWEST_ELEMENTS:
        return None
    typical = median(level[level > 0])
    usable = usable & (level > 1e-3 * typical)
    if np.count_nonzero(usable) < FEWEST_ELEMENTS:
        return None
    # One loud channel would otherwise be an eigenvector of its own.
    gains = np.where(level > 2 * typical, level, typical) * usable
    subspace = _decomposed(line, wavenumber, along_m, rows, gains)
    uneven = _uneven_noise(subspace)
    if uneven is None:
        return subspace
    return _decomposed(line, wavenumber, along_m, rows, gains * uneven)


def _row_power(rows: Complexes) -> Floats:
    parts = np.ascontiguousarray(rows).view(float)
    return np.asarray(np.einsum("ij,ij->i", parts, parts) / rows.shape[1])


def _decomposed(
    line: int, wavenumber: float, along_m: Floats, rows: Complexes, gains: Floats
) -> SubspaceEstimate:
    whitened = rows * np.divide(1.0, gains, out=np.zeros_like(gains), where=gains > 0)[:, None]
    elements, count = int(np.count_nonzero(gains)), rows.shape[1]
    rank = max(1, min(_MOST_SOURCES, elements // 4, count // 3))
    vectors, eigenvalues = signal_subspace(whitened, rank)
    eigenvalues = eigenvalues[:rank]
    total = _row_power(whitened).sum()
    sources, noise = 1, 1e-4 * total / elements
    if count >= _FEWEST_FOR_NOISE:
        sources, noise = _count_sources(eigenvalues, total, elements, count)
    return SubspaceEstimate(
        line, wavenumber, along_m, whitened, gains, vectors, eigenvalues, noise, sources
    )


def _count_sources(
    eigenvalues: Floats, total: float, elements: int, count: int
) -> tuple[int, float]:
    """How many eigenvalues lie beyond the largest that noise would give, and the noise power."""

    def noise_beyond(sources: int) -> float:
        rest = (total - eigenvalues[:sources].sum()) / (elements - sources)
        return float(max(rest * count / (count - sources), 1e-14 * total))

    for sources in range(len(eigenvalues), 0, -1):
        edge = tracy_widom_edge(elements - sources + 1, count - sources + 1, _DETECTION) / count
        # The noise power is itself an estimate.
        edge *= 1 + 3 / np.sqrt((elements - sources) * (count - sources))
        smallest = eigenvalues[sources - 1]
        if smallest > max(edge * noise_beyond(sources), _DYNAMIC_RANGE * eigenvalues[0]):
            return sources, noise_beyond(sources)
    return 0, noise_beyond(0)


def _uneven_noise(subspace: SubspaceEstimate) -> Floats | None:
    """Each channel's relative noise amplitude, if they differ by more than chance."""
    count, rank = subspace.whitened.shape[1], max(subspace.sources, 1)
    if count < 4 * _FEWEST_FOR_NOISE:
        return None
    shares = np.abs(subspace.vectors[:, :rank]) ** 2
    power = _row_power(subspace.whitened)
    signal = shares @ (subspace.eigenvalues[:rank] - subspace.noise)
    # An eigenvector that is one noisy channel must not pass for signal.
    signal = np.minimum(signal, 4 * median(signal[subspace.usable]))
    relative = np.maximum((power - signal) / subspace.noise, 0.1)[subspace.usable]
    if np.log(relative).std() < 2 / np.sqrt(count):
        return None
    amplitude = np.ones(len(power))
    amplitude[subspace.usable] = np.sqrt(relative)
    return amplitude
