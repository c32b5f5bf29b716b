"""MUSIC, for the library's spectra and the service's rows alike."""

import numpy as np

from boge.signal.steering import Looks, power, section_beams, steering_vectors
from boge.typing import Complexes, Floats

# Single precision cannot resolve nulls much below this, so they are worked out again.
_DEEP_NULL = 0.01
# What rounding leaves of a perfect null, in double and in single precision.
_DOUBLE_FLOOR, _SINGLE_FLOOR = 1e-15, 1e-5


def null_spectrum(
    positions_m: Floats, looks: Looks, signal: Complexes, sections: int = 1
) -> Floats:
    """1 - |Uᴴa|² / M: the share of each steering vector that lies in the noise subspace.

    `signal` is U, (elements, sources), with orthonormal columns. With several `sections`, each
    part of the array may have a phase of its own.
    """
    nulls = 1 - power(section_beams(positions_m, looks, signal, sections)).sum(axis=(0, 1))
    if sections > 1:
        return np.asarray(np.maximum(nulls, _SINGLE_FLOOR))
    deep = np.flatnonzero(nulls < _DEEP_NULL)
    if deep.size:
        steering = steering_vectors(positions_m, looks[deep])
        outside = steering - signal @ (signal.conj().T @ steering)
        nulls[deep] = np.maximum(power(outside).mean(axis=0), _DOUBLE_FLOOR)
    return np.asarray(nulls)


def pseudospectrum(nulls: Floats) -> Floats:
    """The MUSIC spectrum, 1 / nulls, scaled to a peak of 1."""
    return np.asarray(nulls.min() / nulls)
