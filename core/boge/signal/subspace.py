"""The signal subspace of a set of snapshots, and how many sources it holds."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from boge.errors import InputError
from boge.typing import Complexes, Floats

# The Tracy-Widom law for complex data passes this point about once in a hundred thousand.
_NOISE_EDGE = 3.0
# Allowance for the error in the stated noise power.
_NOISE_MARGIN = 1.15
# Sources are counted on up to this many stretches of cable, each of this many elements.
_STRETCHES, _STRETCH = 7, 16
WEAKEST_SOURCE = 0.01
"""That is counted, relative to the strongest in the same bin."""


def complex_snapshots(snapshots: ArrayLike) -> Complexes:
    """A caller's snapshots as an array. Real values are refused: they have no phase to steer."""
    try:
        values = np.asarray(snapshots)
    except ValueError:
        raise InputError("snapshots must be one array, with as many for every tone") from None
    if values.dtype.kind != "c":
        raise InputError(
            "snapshots must be complex narrow-band values, as from numpy.fft.rfft, and not a time "
            f"series; got {values.dtype}"
        )
    return values


def signal_subspace(snapshots: Complexes, sources: int) -> tuple[Complexes, Floats]:
    """The leading eigenvectors (elements, sources) and eigenvalues (sources,) of R = X Xᴴ / n.

    `snapshots` is X, shaped (elements, n). With fewer snapshots than elements the small Gram
    matrix Xᴴ X is decomposed instead. Strongest first. Where the snapshots span fewer dimensions
    than `sources`, the surplus vectors are zero.
    """
    elements, count = snapshots.shape
    if not 1 <= sources <= min(elements - 1, count):
        raise InputError(
            f"sources must be from 1 to {min(elements - 1, count)} with {elements} elements "
            f"and {count} snapshots; got {sources}"
        )
    data = np.asarray(snapshots, dtype=np.complex128)
    gram = count < elements
    # The transpose is what BLAS sees without a copy, so the products come out conjugated.
    product = get_blas_funcs("herk", (data,))(1 / count, data.T, trans=0 if gram else 2)
    size = len(product)
    values, vectors, *_ = get_lapack_funcs("heevr", (product,))(
        product, range="I", il=size - sources + 1, iu=size, overwrite_a=True
    )
    values, vectors = values[:sources][::-1], vectors[:, :sources][:, ::-1].conj()
    spanned = values > 1e-13 * values[0]
    if gram:
        vectors = data @ vectors / np.sqrt(count * np.where(spanned, values, 1.0))
    return vectors * spanned, values * spanned


def orthonormal(vectors: Complexes) -> Complexes:
    """Orthonormal columns with the same span. A lone one needs only scaling."""
    if vectors.shape[1] == 1 and (size := np.linalg.norm(vectors)):
        return np.asarray(vectors / size)
    return np.asarray(np.linalg.qr(vectors)[0])


def tracy_widom_edge(elements: int, snapshots: int, units: float) -> float:
    """The largest eigenvalue of X Xᴴ for white noise of unit power, so many units up its tail."""
    rows, columns = math.sqrt(elements), math.sqrt(snapshots)
    spread = (rows + columns) * (1 / rows + 1 / columns) ** (1 / 3)
    return float((rows + columns) ** 2 + units * spread)


def noise_edge(elements: int, snapshots: int) -> float:
    """The eigenvalue that noise of about unit power all but never exceeds."""
    return _NOISE_MARGIN * tracy_widom_edge(elements, snapshots, _NOISE_EDGE)


def count_sources(snapshots: Complexes) -> int:
    """How many sources a line holds: at least one. `snapshots` is (elements, n), in unit noise.

    A source that moves, or a cable that sways, raises the rank of the whole array's snapshots. Over
    a short stretch of cable it does not, so the rank is taken on several, and the median kept.
    """
    elements, count = snapshots.shape
    length = min(elements, _STRETCH)
    starts = np.linspace(0, elements - length, min(math.ceil(elements / length), _STRETCHES))
    stretches = snapshots[starts.astype(int)[:, None] + np.arange(length)]
    values = np.linalg.eigvalsh(stretches.conj().transpose(0, 2, 1) @ stretches)
    least = np.maximum(noise_edge(length, count), WEAKEST_SOURCE * values[:, -1:])
    ranks = np.sort(np.count_nonzero(values > least, axis=1))
    return int(np.clip(ranks[(len(ranks) - 1) // 2], 1, max(min(length, count) - 1, 1)))


def only_phases_change(snapshots: Complexes, first: float, second: float) -> bool:
    """Whether a second eigenvalue is plainly one source's motion, or the cable's, and no source.

    Motion leaves each element's power alone. Sources of powers p and q beat, and add 2pq to its
    variance. `snapshots` is (elements, n) in unit noise, and the eigenvalues are those of X Xᴴ.
    """
    elements, count = snapshots.shape
    powers = np.abs(snapshots) ** 2
    mean = float(powers.mean())
    steady = np.outer(powers.mean(axis=1), powers.mean(axis=0)) / mean
    freedom = (elements - 1) * (count - 1)
    from_noise = 2 * mean - 1
    beat = float(np.sum((powers - steady) ** 2)) / freedom - from_noise
    # Three standard errors of a variance of exponential values, and the error in the noise power.
    doubt = from_noise * (3 * math.sqrt(8 / freedom) + _NOISE_MARGIN - 1)
    p, q = (first - elements) / powers.size, (second - elements) / powers.size
    return bool(beat < min(2 * p * q - doubt, p * q, max(doubt, WEAKEST_SOURCE * p * p)))
