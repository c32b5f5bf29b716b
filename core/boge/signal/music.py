"""MUSIC, for the library's spectra and the service's rows alike."""

from collections.abc import Sequence

import numpy as np

from boge.signal.steering import Looks, delay_beam_shares, power, section_beams, steering_vectors
from boge.typing import Complexes, Floats

# Single precision cannot resolve nulls much below this, so they are worked out again.
_DEEP_NULL = 0.01
# What rounding leaves of a perfect null, in double and in single precision.
_DOUBLE_FLOOR, _SINGLE_FLOOR = 1e-15, 1e-5


def null_spectrum(
    positions_m: Floats,
    looks: Looks,
    signal: Complexes,
    sections: int = 1,
    beams: Complexes | None = None,
) -> Floats:
    """1 - |Uᴴa|² / M: the share of each steering vector that lies in the noise subspace.

    `signal` is U, (elements, sources), with orthonormal columns. With several `sections`, each
    part of the array may have a phase of its own. `beams` are U's, if they have been formed.
    """
    beams = section_beams(positions_m, looks, signal, sections) if beams is None else beams
    nulls = 1 - power(beams).sum(axis=(0, 1))
    if sections > 1:
        return np.asarray(np.maximum(nulls, _SINGLE_FLOOR))
    deep = np.flatnonzero(nulls < _DEEP_NULL)
    if deep.size:
        steering = steering_vectors(positions_m, looks[deep])
        outside = steering - signal @ (signal.conj().T @ steering)
        nulls[deep] = np.maximum(power(outside).mean(axis=0), _DOUBLE_FLOOR)
    return np.asarray(nulls)


def wideband_null_spectrum(
    positions_m: Floats, looks: Looks, turns: Floats, factors: Floats, sections: Sequence[int]
) -> Floats:
    """The mean null spectrum of one wavefront over frequencies, as in `delay_beam_shares`."""
    shares = delay_beam_shares(positions_m, looks, turns, factors, sections)
    return np.asarray(np.maximum(1 - shares, _SINGLE_FLOOR).mean(axis=0))


def pseudospectrum(nulls: Floats) -> Floats:
    """The MUSIC spectrum, 1 / nulls, scaled to a peak of 1."""
    return np.asarray(nulls.min() / nulls)
