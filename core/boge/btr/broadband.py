"""The broadband row, over a band that the user has chosen."""

import math
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter

from boge.btr.aperture import AMBIGUOUS_RESPONSE, Aperture, Layout
from boge.btr.common_mode import CommonMode
from boge.btr.detection import BROADBAND, Detection, threshold
from boge.btr.focus import Focus
from boge.btr.grid import Grid
from boge.signal.steering import power
from boge.typing import Complexes, Floats, Mask

_AVERAGED_ROWS = 4
_BACKGROUND_BEAMS, _BACKGROUND_ENDFIRE_BEAMS = 10, 3
# Below this share of the strongest source, a peak may be one of its sidelobes.
_SIDELOBES = 0.15
# Nor is it a source unless it is this many times what a stronger one puts there.
_LEAK_MARGIN = 2.5
_CANDIDATE_SHARE = 0.75
_MOST_PEAKS = 16
_SMALLEST_SIGMA_DEG = 0.1
# A shape error of rms σ on a length L turns the cable's parts by about this many times σ / L.
_TURN_PER_SIGMA = 4.0
_WIDEST_BLUR_DEG = 8.0
# Waves far slower than sound alias to another bearing at each frequency. So a peak must keep most
# of its margin when no frequency may give more than this, which noise passes once in 400. The share
# is about the most that a loud source in an eighth of the band keeps.
_MOST_FROM_ONE, _KEPT_MARGIN = 6.0, 0.8


class BandSnapshots(Protocol):
    """Snapshots (frequencies, elements) about one sample, from a band `bins` snapshots wide."""

    @property
    def frequencies_hz(self) -> Floats: ...
    @property
    def snapshots(self) -> Complexes: ...
    @property
    def sample(self) -> int: ...
    @property
    def bins(self) -> float: ...


class BroadbandRow:
    """Conventional beams, each frequency with equal weight, averaged over the last second."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.levels: Floats = np.ones(len(grid))
        """Noise alone gives 1."""
        self._limited: Floats = np.ones(len(grid))
        self._common = CommonMode(len(grid))
        self._rows = self._sample = self._newest_sample = 0
        self._variance = self._power = self._blur_deg = 0.0
        self._aperture: Aperture | None = None
        self._apertures: list[Aperture] = []
        """At each frequency of the newest row; `_aperture` is at their middle."""

    def reset(self) -> None:
        """Forget the rows so far."""
        self._rows, self._aperture, self.levels = 0, None, np.ones(len(self._grid))

    def add(
        self, band: BandSnapshots, usable: Mask, layout: Layout, focus: Sequence[Focus]
    ) -> None:
        """Take one hop's snapshots."""
        if self._aperture and band.sample == self._newest_sample:
            return
        self._newest_sample = band.sample
        snapshots = band.snapshots[:, usable]
        powers = power(snapshots).mean(axis=1)
        heard = np.flatnonzero(powers > 0)
        if not heard.size:
            return
        middle_hz = float(band.frequencies_hz.mean())
        before, self._aperture = self._aperture, Aperture(layout, middle_hz, focus, borrowed=True)
        if before and self._aperture.differs_from(before):
            # The lobes of the old shape would pass for sources on the new one.
            self._rows = 0
        looks = self._aperture.looks(self._grid.bearings_deg)
        self._rows = min(self._rows + 1, _AVERAGED_ROWS)
        gain = 1 / self._rows
        frequencies_hz = band.frequencies_hz[heard].tolist()
        self._apertures = [Aperture(layout, frequency_hz) for frequency_hz in frequencies_hz]
        vectors = snapshots[heard] / np.sqrt(powers[heard, None])
        # The second column gives the beams of noise that is common to all channels.
        beams = [
            aperture.scan(looks.scaled(at_hz / middle_hz), np.c_[vector, np.ones(len(vector))])
            for aperture, at_hz, vector in zip(
                self._apertures, frequencies_hz, vectors, strict=True
            )
        ]
        counts = np.array([aperture.sections for aperture in self._apertures])
        terms = int(counts.sum())
        self._variance = (1 - gain) ** 2 * self._variance + gain**2 / terms
        survey_rad = math.tau * float(layout.element_sigma_m.min()) / self._aperture.wavelength_m
        levels, left = self._common.cancelled(vectors, beams, gain, survey_rad)
        limited = np.minimum(levels, _MOST_FROM_ONE * counts[:, None])
        self.levels += gain * (levels.sum(axis=0) / terms - self.levels)
        self._limited += gain * (limited.sum(axis=0) / terms - self._limited)
        blur_deg = math.degrees(_TURN_PER_SIGMA * layout.sigma_m / layout.length_m)
        self._blur_deg = 0.0 if self._aperture.is_sharp else min(blur_deg, _WIDEST_BLUR_DEG)
        self._sample += (band.sample - self._sample) // self._rows
        self._power = float(powers[heard] @ left) / len(powers) * band.bins / snapshots.shape[1]

    def detections(self, false_alarm_rate: float, known: Floats) -> Iterator[Detection]:
        """Peaks that stand above the background at the bearings around them.

        `known` is the beam pattern, up to 1, of the sources that were found from their delays.
        """
        aperture, grid = self._aperture, self._grid
        if aperture is None:
            return
        levels, beam_deg = self.levels, aperture.beam_deg + 2 * self._blur_deg
        if self._blur_deg:
            # A wrong shape splits one source into several lobes, and this joins them again.
            levels = gaussian_filter1d(levels, self._blur_deg / grid.step_deg, mode=grid.edge_mode)
        endfire_deg = math.degrees(math.sqrt(2 * math.radians(beam_deg)))
        reach_deg = max(_BACKGROUND_BEAMS * beam_deg, _BACKGROUND_ENDFIRE_BEAMS * endfire_deg)
        cells = min(round(reach_deg / grid.step_deg), len(grid) // 2)
        background = np.maximum(median_filter(levels, 2 * cells + 1, mode=grid.edge_mode), 1.0)
        # The newest row weighs most, which makes the tail that of a shorter plain mean.
        terms = 0.6 / self._variance
        margin = threshold(terms, len(grid), false_alarm_rate) / terms
        clear_cells = (levels > margin * background) & (
            self._limited > 1 + _KEPT_MARGIN * (margin - 1)
        )
        excess = np.where(clear_cells, levels - 1, 0.0)
        if not excess.any():
            return
        bearings, heights = grid.peaks(levels, 1 + _SIDELOBES * float(excess.max()))
        clear = np.flatnonzero(excess[grid.cells_of(bearings)])[:_MOST_PEAKS]
        if not aperture.is_sharp:
            # On a wrong shape their lobes are anywhere, and their delays give the better bearing.
            lobes = maximum_filter1d(
                known, math.ceil(beam_deg / grid.step_deg), mode=grid.edge_mode
            )
            clear = clear[lobes[grid.cells_of(bearings[clear])] < _SIDELOBES]
        bearings, heights = bearings[clear], heights[clear] - 1
        while len(bearings):
            response = np.mean([each.response(bearings) for each in self._apertures[::2]], axis=0)
            candidates = (response > AMBIGUOUS_RESPONSE) & (heights > _CANDIDATE_SHARE * heights[0])
            snr = float(heights[0])
            sigma_deg = aperture.sigma_deg(bearings[0], snr**2 / (1 + snr) * terms)
            yield Detection(
                sound=BROADBAND,
                kind="band",
                bearings_deg=tuple(bearings[candidates].tolist()),
                shares=tuple((heights[candidates] / snr).tolist()),
                sigma_deg=max(sigma_deg, _SMALLEST_SIGMA_DEG, self._blur_deg / 3),
                beam_deg=aperture.beam_deg,
                sample=self._sample,
                power=snr * self._power * aperture.sections,
                snr=snr,
            )
            others = heights > _LEAK_MARGIN * response * snr
            bearings, heights = bearings[others], heights[others]
