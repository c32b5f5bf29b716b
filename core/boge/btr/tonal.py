"""The spectra of one line, and the sources in them."""

import math
from collections.abc import Iterator

import numpy as np

from boge.btr.aperture import AMBIGUOUS_RESPONSE, Aperture
from boge.btr.detection import Detection, is_near, threshold
from boge.btr.grid import Grid
from boge.frontend.sounds import Tone
from boge.signal.music import pseudospectrum
from boge.signal.snapshots import OVERLAP_GAIN
from boge.signal.steering import power
from boge.signal.subspace import orthonormal
from boge.typing import Complexes, Floats, Mask

# A row uses as few snapshots as give its beam this SNR, so that a moving source is not smeared.
_ENOUGH_SNR = 100.0
_FEWEST_SNAPSHOTS, _FEWEST_FOR_SEVERAL = 2, 5
# Shares of a source's power in its best beam: under the first the shape is wrong; two arrivals
# that share one waveform must add up to the second, and the weaker must have the third.
_SMEARED, _ACCOUNTED, _WEAKEST_ARRIVAL = 0.35, 0.8, 0.08
_MOST_ARRIVALS, _ARRIVALS_APART_BEAMS = 3, 3.0
_MOST_PEAKS = 24
# A mirror image or a grating lobe is in the running if it has this share of the best peak.
_CANDIDATE_SHARE = 0.75
_SMEARED_SIGMA_DEG = 0.5


class TonalScan:
    """Beams from the newest snapshots of one line."""

    def __init__(self, tone: Tone, usable: Mask, aperture: Aperture, grid: Grid) -> None:
        self._line, self._aperture, self._grid = tone.line, aperture, grid
        noise = tone.noise_power[usable]
        weights = noise[:, None] ** -0.5
        whitened = tone.snapshots[usable] * weights
        # Whitening evens out the channels' gains, which would otherwise fill MUSIC's nulls.
        self._signal = orthonormal(tone.subspace[usable] * weights)
        self._noise = float(noise.mean())
        self._sources = tone.subspace.shape[1]
        beam_snr = float(power(whitened[:, -_FEWEST_FOR_SEVERAL:]).mean() - 1) * len(whitened)
        fewest = _FEWEST_SNAPSHOTS if self._sources == 1 else _FEWEST_FOR_SEVERAL
        count = max(math.ceil(_ENOUGH_SNR * aperture.sections / max(beam_snr, 1.0)), fewest)
        self._snapshots = whitened[:, -count:]
        self._samples = tone.snapshot_samples[-count:]
        self._looks = aperture.looks(grid.bearings_deg)
        # Steering is most of a scan's work, so one scan serves both spectra.
        self._vectors = np.hstack([self._snapshots, self._signal])
        self._scanned = aperture.scan(self._looks, self._vectors)
        self._beams = self._scanned[:, : len(self._samples)]

    def spectra(self, peaks_deg: Floats) -> tuple[Floats, Floats]:
        """MUSIC and conventional, each with a peak of 1. A peak's cell holds its very top."""
        looks, beams, count = self._looks, self._scanned.copy(), len(self._samples)
        if len(peaks_deg):
            tops, cells = self._aperture.looks(peaks_deg), self._grid.cells_of(peaks_deg)
            looks = looks.replaced(cells, tops)
            beams[..., cells] = self._aperture.scan(tops, self._vectors)
        conventional = power(beams[:, :count]).sum(axis=(0, 1))
        music = pseudospectrum(self._aperture.nulls(looks, self._signal, beams[:, count:]))
        return music, conventional / conventional.max()

    def detections(self, false_alarm_rate: float) -> Iterator[Detection]:
        """The sources in the line."""
        sections, count, cells = self._beams.shape
        least = OVERLAP_GAIN * threshold(sections * count, cells, false_alarm_rate)
        waveforms = self._waveforms(least)
        if not waveforms:
            return
        # Each filter passes one waveform and stops the others.
        filters = np.linalg.pinv(np.conj(waveforms)).T if len(waveforms) > 1 else waveforms
        for waveform, weights in zip(waveforms, filters, strict=True):
            gain = float(power(weights).sum())
            yield from self._arrivals(waveform, weights / math.sqrt(gain), gain, least)

    def _waveforms(self, least: float) -> list[Complexes]:
        """How each source's beam varies over the snapshots, conjugated and of unit length.

        All that is coherent with a peak is taken away with it (as in CLEAN-SC), so neither its
        sidelobes nor the lobes of a wrong shape are taken for another source.
        """
        waveforms: list[Complexes] = []
        left, found_deg = self._beams, list[float]()
        while (powers := power(left).sum(axis=(0, 1))).max() > least:
            cell = powers.argmax()
            bearing_deg = float(self._grid.bearings_deg[cell])
            # What is left within a beam of a peak comes from that source's own motion.
            if is_near(bearing_deg, found_deg, self._aperture.beam_deg):
                break
            found_deg.append(bearing_deg)
            waveforms.append(_leading(self._beams[..., cell]))
            if len(waveforms) == self._sources:
                break
            fresh = _leading(left[..., cell])
            left = left - fresh.conj()[:, None] * (fresh @ left)[:, None]
        return waveforms

    def _arrivals(
        self, waveform: Complexes, weights: Complexes, gain: float, least: float
    ) -> Iterator[Detection]:
        """The directions from which one waveform comes."""
        pattern, vector = power(weights @ self._beams).sum(axis=0), self._snapshots @ weights
        top = float(pattern.max())
        total = max(float(power(vector).sum()) - len(vector), top)
        bearings, heights = self._grid.peaks(pattern, _WEAKEST_ARRIVAL * top)
        groups = self._groups(bearings[:_MOST_PEAKS], heights[:_MOST_PEAKS], total, least)
        if len(groups) > 1:
            firsts_deg = np.array([bearings[0] for bearings, _ in groups])
            if self._aperture.explained(firsts_deg, vector) < _ACCOUNTED * total:
                del groups[1:]
        smeared = len(groups) == 1 and heights[0] < _SMEARED * total
        if smeared:
            groups = self._by_links(vector, groups)
        age = float(power(waveform) @ (self._samples[-1] - self._samples))
        for bearings, heights in groups:
            energy = total if len(groups) == 1 else float(heights[0])
            sigma_deg = self._aperture.sigma_deg(bearings[0], energy)
            yield Detection(
                sound=self._line,
                kind="line",
                bearings_deg=tuple(bearings.tolist()),
                shares=tuple((heights / heights[0]).tolist()),
                sigma_deg=max(sigma_deg, _SMEARED_SIGMA_DEG if smeared else 0.0),
                beam_deg=self._aperture.beam_deg,
                sample=int(self._samples[-1]) - round(age),
                power=gain * energy * self._noise / self._snapshots.size,
                snr=gain * min(energy, top) / len(waveform),
            )

    def _groups(
        self, bearings_deg: Floats, heights: Floats, total: float, least: float
    ) -> list[tuple[Floats, Floats]]:
        """The peaks that could be separate arrivals, each with the lobes that look like it."""
        groups: list[tuple[Floats, Floats]] = []
        found = 0.0
        most = _MOST_ARRIVALS if self._sources == 1 and self._aperture.is_sharp else 1
        while len(heights) and (not groups or heights[0] > least):
            lobes = self._aperture.response(bearings_deg) > AMBIGUOUS_RESPONSE
            candidates = lobes & (heights > _CANDIDATE_SHARE * heights[0])
            groups.append((bearings_deg[candidates], heights[candidates]))
            found += heights[0]
            if len(groups) == most or found > 0.9 * total:
                break
            near_deg = _ARRIVALS_APART_BEAMS * self._aperture.beam_deg
            kept = heights > _WEAKEST_ARRIVAL * total
            lobes_deg = bearings_deg[lobes].tolist()
            kept &= [not is_near(each, lobes_deg, near_deg) for each in bearings_deg.tolist()]
            bearings_deg, heights = bearings_deg[kept], heights[kept]
        return groups

    def _by_links(
        self, vector: Complexes, groups: list[tuple[Floats, Floats]]
    ) -> list[tuple[Floats, Floats]]:
        """For a source that no beam holds: the shape is wrong, or it is outside the sector."""
        found = self._aperture.link_bearings(vector, self._grid.sector_deg)
        if found is None:
            return groups
        return [found] if len(found[0]) else []


def _leading(beams: Complexes) -> Complexes:
    """The leading right singular vector of (sections, snapshots)."""
    if len(beams) == 1:
        return np.asarray(beams[0].conj() / np.linalg.norm(beams))
    return np.asarray(np.linalg.eigh(beams.conj().T @ beams)[1][:, -1])
