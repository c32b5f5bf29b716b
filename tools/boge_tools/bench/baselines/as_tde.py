"""AS-TDE: each element's position from its delays to two auxiliary sources of known bearing."""

from collections.abc import Sequence

import numpy as np

from boge.array import Array, reference_table
from boge.conventions import direction
from boge.geometry.nominal import nominal_shape
from boge.typing import Complexes, Floats
from boge_tools.bench.baselines.common import line_waves

# Delays are sought this many standard errors, and a little more, either side of the nominal ones.
_REACH_SIGMAS, _LEAST_REACH_M = 2.0, 0.2
_LAGS = np.linspace(-1.0, 1.0, 81)


def as_tde(
    array: Array, snapshots: Complexes, lines_hz: Floats, bearings_deg: Sequence[float]
) -> Floats:
    """(elements, 3) positions from (2, lines, elements, n) snapshots, one source at a time."""
    nominal_m, sigma_m = nominal_shape(array)
    wavenumbers = 2 * np.pi * lines_hz / array.sound_speed_mps
    towards = direction(bearings_deg)
    lags_m = np.outer(_REACH_SIGMAS * sigma_m + _LEAST_REACH_M, _LAGS)
    references = reference_table(array.references)[0]
    offsets_m = []
    for heard, nominal_paths_m in zip(snapshots, towards @ nominal_m.T, strict=True):
        waves, variances = line_waves(heard)
        waves = waves * np.exp(-1j * np.outer(wavenumbers, nominal_paths_m))
        # The references are where they should be, so their sum is the channel to correlate with.
        cross = waves * np.exp(-1j * np.angle(waves[:, references].sum(axis=1, keepdims=True)))
        offsets_m.append(_correlation_peaks(cross.T / variances, wavenumbers, lags_m))
    nominal_m[:, :2] += np.linalg.solve(towards[:, :2], offsets_m).T
    return nominal_m


def _correlation_peaks(spectra: Complexes, wavenumbers: Floats, lags_m: Floats) -> Floats:
    """Each element's delay, in metres, from (elements, lines) cross-spectra."""
    shifted = spectra[:, None] * np.exp(-1j * lags_m[..., None] * wavenumbers)
    peaks = np.arange(len(spectra)), shifted.real.sum(axis=2).argmax(axis=1)
    weights = np.abs(spectra) * wavenumbers
    between = (weights * np.angle(shifted[peaks])).sum(axis=1) / (weights @ wavenumbers)
    return np.asarray(lags_m[peaks] + between)
