"""Each sound's MVDR spectrum, which tolerates as much mismatch as the shape's error can give."""

import math

import numpy as np

from boge.btr.aperture import Aperture, Layout
from boge.btr.grid import Grid
from boge.conventions import bearing_difference
from boge.frontend.sounds import Delays, Tone
from boge.signal.capon import capon_powers, mismatches, sampling_loading
from boge.signal.steering import power, section_slices
from boge.typing import Floats, Mask

# Two seconds: lines 0.5 Hz apart are then uncorrelated, and a moving source lags by one second.
_SNAPSHOTS = 10
# What is left of the channels' phases and relative gains after their correction, together.
_CHANNEL_VARIANCE = math.radians(3.0) ** 2
# A source is nulled as soon as its mismatch passes the tolerance, which is so many times its mean.
_MARGIN = 2.0


def line_spectrum(
    tone: Tone, usable: Mask, layout: Layout, aperture: Aperture, grid: Grid, peaks_deg: Floats
) -> Floats:
    """With a peak of 1. A peak's cell holds its very top."""
    weights = tone.noise_power[usable] ** -0.5
    snapshots = tone.snapshots[usable, -_SNAPSHOTS:] * weights[:, None].astype(float)
    elements, count = snapshots.shape
    parts = section_slices(elements, aperture.sections)
    modes, eigenvalues = np.zeros((elements, count), complex), np.zeros((len(parts), count))
    for part, values in zip(parts, eigenvalues, strict=True):
        vectors, sizes, _ = np.linalg.svd(snapshots[part], full_matrices=False)
        modes[part, : len(sizes)], values[: len(sizes)] = vectors, sizes**2 / count
    steered_deg, cells = grid.bearings_deg.copy(), grid.cells_of(peaks_deg)
    steered_deg[cells] = peaks_deg
    all_shares = power(aperture.scan(aperture.looks(steered_deg), modes))
    # Whitening gives the channels unequal gains wherever their noise is unequal.
    expected = _expected_mismatch(layout, aperture, float(weights.var() / weights.mean() ** 2))
    least, spectrum = sampling_loading(elements // len(parts), count), np.zeros(len(grid))
    for shares, values in zip(all_shares, eigenvalues, strict=True):
        measured = mismatches(shares[:, cells], values, least)
        allowed = tolerances(expected, measured, peaks_deg, aperture, grid)
        spectrum += capon_powers(shares, values, least, allowed)
    return spectrum / spectrum.max() if spectrum.any() else spectrum


def band_spectrum(
    sound: Delays, nulls: Floats, layout: Layout, grid: Grid, peaks_deg: Floats
) -> Floats:
    """With a peak of 1. A band or a transient is one mode, of which each look has 1 - `nulls`."""
    aperture, shares = Aperture(layout, sound.centre_hz), np.maximum(1 - nulls, 0.0)[None]
    beam_snr = np.array([sound.snr * len(layout.positions_m) / aperture.sections])
    measured = nulls[grid.cells_of(peaks_deg)]
    allowed = tolerances(_expected_mismatch(layout, aperture), measured, peaks_deg, aperture, grid)
    spectrum = capon_powers(shares, beam_snr, 1.0, allowed, noise=1.0)
    return np.asarray(spectrum / spectrum.max())


def tolerances(
    expected: float, measured: Floats, peaks_deg: Floats, aperture: Aperture, grid: Grid
) -> Floats:
    """ε for each cell. Within a beam of a peak it covers the mismatch that was measured there.

    So an echo, a wrong focus or too small a sigma cannot null a contact out of the row.
    """
    mismatch = np.full(len(grid), expected)
    for peak_deg, its_own in zip(peaks_deg.tolist(), measured.tolist(), strict=True):
        near = np.abs(bearing_difference(grid.bearings_deg, peak_deg)) < aperture.beam_deg
        mismatch[near] = np.maximum(mismatch[near], its_own)
    return np.asarray(1 - (1 - mismatch) ** _MARGIN)


def _expected_mismatch(layout: Layout, aperture: Aperture, gain_variance: float = 0.0) -> float:
    """The share of a source's power that the nearest cell's steering vector may miss."""
    phase_variance = (math.tau * layout.sigma_m / aperture.wavelength_m) ** 2
    between_cells = float(np.sinc(layout.step_deg / 2 / aperture.beam_deg)) ** 2
    return 1 - between_cells * math.exp(-phase_variance - _CHANNEL_VARIANCE - gain_variance)
