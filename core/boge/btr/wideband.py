"""The spectra and the bearing of one band or transient, from its delays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boge.btr.aperture import AMBIGUOUS_RESPONSE, Aperture, Layout
from boge.btr.delay_fit import fit_delays
from boge.btr.detection import Detection
from boge.btr.elevation import searched_focus
from boge.btr.focus import FittedFocus, Focus, Located, looks_at
from boge.btr.grid import Grid
from boge.conventions import in_sector
from boge.frontend.sounds import Delays
from boge.signal.music import pseudospectrum, wideband_null_spectrum
from boge.signal.steering import leads_m
from boge.typing import Floats

# A grating lobe of one of these frequencies is 11 dB down, and is elsewhere in the next row.
_FREQUENCIES = 12
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2
# Fewer leave nothing over from a bearing, a range and a common delay to check the fit by.
_FEWEST_ELEMENTS = 4
# A source's wavefront is this sound's too if the two agree to this many wavelengths, rms.
_SAME_SOURCE_WAVELENGTHS = 0.25
# A lobe of a narrow band is in the running if it has this share of the best one's power.
_CANDIDATE_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class WidebandScan:
    """MUSIC and conventional spectra, each with a peak of 1, and the source in them."""

    music: Floats
    conventional: Floats
    detection: Detection
    nulls: Floats
    """MUSIC's null spectrum."""


def scan_delays(
    delays: Delays,
    layout: Layout,
    grid: Grid,
    own: Sequence[Located],
    others: Sequence[Located],
    row: int,
) -> WidebandScan | None:
    """None if no bearing of the grid explains the delays.

    `layout` has the elements whose delays are in `delays`. `own` is where the calibration found
    this sound, and `others` where it found any. The frequencies change with the number `row`.
    """
    elements, speed_mps = len(delays.delays_s), layout.sound_speed_mps
    if elements < _FEWEST_ELEMENTS:
        return None
    observed_m, wavelength_m = -speed_mps * delays.delays_s, speed_mps / delays.centre_hz
    located = own[0] if own else _same_source(layout, observed_m, wavelength_m, others)
    focus = located or _searched(layout, delays)
    if delays.outright:
        fit = fit_delays(layout, observed_m, speed_mps * delays.sigma_s, wavelength_m, focus)
        if fit is None or not (inside := in_sector(fit.bearings_deg, grid.sector_deg)).any():
            return None
        bearings_deg, sigma_deg = fit.bearings_deg[inside], fit.sigma_deg
        elevation_deg = focus.elevation_deg if focus else 0.0
        focus = located or FittedFocus(
            bearings_deg[0], elevation_deg, fit.inverse_ranges_per_m[inside][0], speed_mps
        )
        aperture = Aperture(layout, delays.centre_hz, [focus])
        shares = (np.arange(_FREQUENCIES) + row * _GOLDEN_RATIO % 1.0) / _FREQUENCIES
        frequencies_hz = delays.low_hz + (delays.high_hz - delays.low_hz) * shares
    else:
        aperture = Aperture(layout, delays.centre_hz, [focus] if focus else [])
        bearings_deg = _narrow_band_bearings(delays, aperture, grid)
        if not len(bearings_deg):
            return None
        sigma_deg = aperture.sigma_deg(bearings_deg[0], delays.snr * elements)
        frequencies_hz = np.array([delays.centre_hz])

    # A peak's cell holds its very top.
    steered_deg = grid.bearings_deg.copy()
    steered_deg[grid.cells_of(bearings_deg)] = bearings_deg
    nulls = wideband_null_spectrum(
        layout.positions_m,
        aperture.looks(steered_deg),
        delays.centre_hz * delays.delays_s,
        frequencies_hz / delays.centre_hz,
        [Aperture(layout, each).sections for each in frequencies_hz.tolist()],
    )
    beam_snrs = delays.snr * elements / aperture.sections * np.maximum(1 - nulls, 0.0)
    detection = Detection(
        sound=delays.sound,
        kind=delays.kind,
        bearings_deg=tuple(bearings_deg.tolist()),
        shares=(1.0,) * len(bearings_deg),
        sigma_deg=sigma_deg,
        beam_deg=aperture.beam_deg,
        sample=delays.sample,
        power=delays.power,
        snr=max(float(beam_snrs.max()), delays.snr),
        located=(located,) if located else (),
    )
    return WidebandScan(
        pseudospectrum(nulls), (1 + beam_snrs) / (1 + beam_snrs.max()), detection, nulls
    )


def _same_source(
    layout: Layout, observed_m: Floats, wavelength_m: float, known: Sequence[Located]
) -> Located | None:
    """A sound that the calibration has not used may still come from a source that it knows."""
    for focus in known:
        toward = looks_at([focus], 1.0).table[:3, 0]
        expected_m = leads_m(layout.positions_m, toward, np.array(focus.inverse_range_per_m))
        misses_m = observed_m - expected_m * layout.sound_speed_mps / focus.phase_speed_mps
        if misses_m.std() < _SAME_SOURCE_WAVELENGTHS * wavelength_m:
            return focus
    return None


def _searched(layout: Layout, delays: Delays) -> Focus | None:
    frequency_hz = delays.centre_hz
    if delays.outright:
        # Any frequency will do, so take one with no grating lobes.
        link_m = layout.extent_m / (len(delays.delays_s) - 1)
        frequency_hz = min(frequency_hz, layout.sound_speed_mps / (2 * link_m))
    vector = np.exp(-1j * math.tau * frequency_hz * delays.delays_s)
    return searched_focus(layout, layout.sound_speed_mps / frequency_hz, vector)


def _narrow_band_bearings(delays: Delays, aperture: Aperture, grid: Grid) -> Floats:
    """Delays that may be out by whole periods say no more than a line's phases do."""
    signal = np.exp(-1j * math.tau * delays.centre_hz * delays.delays_s)
    unit = signal[:, None] / math.sqrt(len(signal))
    matched = 1 - aperture.nulls(aperture.looks(grid.bearings_deg), unit)
    if matched.max() > AMBIGUOUS_RESPONSE:
        return grid.peaks(matched, _CANDIDATE_SHARE * matched.max())[0]
    by_links = aperture.link_bearings(signal, grid.sector_deg)
    return np.zeros(0) if by_links is None else by_links[0]
