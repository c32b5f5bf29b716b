"""The usable elements of one shape, steered at one frequency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from boge.btr.focus import Focus
from boge.btr.grid import Grid
from boge.conventions import bearing_difference, direction, in_sector
from boge.signal.music import null_spectrum
from boge.signal.steering import (
    Looks,
    beams,
    power,
    section_beams,
    section_slices,
    steering_vectors,
)
from boge.typing import Complexes, Floats, Mask, Sector

AMBIGUOUS_RESPONSE = 0.5
"""A beam with this share of a source's power is its mirror image or a grating lobe."""

# The widest step between bearings, as a share of the angle from a beam's peak to its first null.
_COARSEST_STEP = 0.7
_FEWEST_IN_SECTION = 8
_SHARP_RAD = 0.5
# Phase steps that match a bearing this well give it, and any other with this share of the match.
_SMOOTH_LINKS, _LINK_CANDIDATE_SHARE = 0.5, 0.9
_ALL_ROUND = Grid(None, 1.0)


@dataclass(frozen=True, eq=False)
class Layout:
    """What every frequency shares: the usable elements' positions, and the water."""

    positions_m: Floats
    """From the centroid of all the elements."""
    sound_speed_mps: float
    step_deg: float
    length_m: float
    """Across the array in plan."""
    height_m: float
    sigma_m: float
    """The rms error of the positions, less the shift and turn that leave the beams as they are."""
    element_sigma_m: Floats
    """Likewise."""
    whole_sigma_m: float
    """With them."""

    @classmethod
    def of(
        cls,
        positions_m: Floats,
        sigma_m: Floats,
        sound_speed_mps: float,
        step_deg: float,
        shape_share: float = 1.0,
    ) -> "Layout":
        """Measure these positions. `shape_share` of `sigma_m` is in the shape itself."""
        length_m = max(math.hypot(*np.ptp(positions_m.T[:2].copy(), axis=1)), 1e-9)
        rms_m = math.sqrt(sigma_m @ sigma_m / len(sigma_m))
        positions_m = positions_m.astype(np.float32)
        return cls(
            positions_m,
            sound_speed_mps,
            step_deg,
            length_m,
            height_m=float(np.ptp(positions_m[:, 2])),
            sigma_m=shape_share * rms_m,
            element_sigma_m=shape_share * sigma_m,
            whole_sigma_m=rms_m,
        )

    @property
    def extent_m(self) -> float:
        """Across the array in space."""
        return math.hypot(self.length_m, self.height_m)

    @property
    def is_upright(self) -> bool:
        """Whether it is higher than it is long, as a mooring is."""
        return self.height_m > self.length_m

    def is_sharp(self, wavelength_m: float) -> bool:
        """Whether the shape is known well enough for every lobe to be believed."""
        return math.tau * self.sigma_m < _SHARP_RAD * wavelength_m

    def only(self, kept: Mask) -> "Layout":
        """Of some of the elements, which are still measured from the same centroid."""
        if kept.all():
            return self
        positions_m, sigma_m = self.positions_m[kept], self.element_sigma_m[kept]
        fewer = self.of(positions_m, sigma_m, self.sound_speed_mps, self.step_deg)
        return replace(fewer, whole_sigma_m=self.whole_sigma_m)


class Aperture:
    """An array whose beams would slip between the bearings is steered in sections.

    Their powers are added, which keeps the work in proportion to the number of elements.
    """

    def __init__(
        self,
        layout: Layout,
        frequency_hz: float,
        focus: Sequence[Focus] = (),
        *,
        borrowed: bool = False,
    ) -> None:
        """A `borrowed` focus is from other frequencies, and holds only near its own bearing."""
        self.positions_m, self._frequency_hz, self._focus = layout.positions_m, frequency_hz, focus
        self._layout, self._borrowed = layout, borrowed
        self.wavelength_m = layout.sound_speed_mps / frequency_hz
        whole_deg = math.degrees(self.wavelength_m / layout.length_m)
        elements = len(self.positions_m)
        needed = math.ceil(layout.step_deg / (_COARSEST_STEP * whole_deg))
        self.sections = max(min(needed, elements // _FEWEST_IN_SECTION), 1)
        self.beam_deg = min(whole_deg * self.sections, 90.0)
        """From a broadside beam's peak to its first null."""
        self.is_sharp = layout.is_sharp(self.wavelength_m)

    def differs_from(self, other: "Aperture") -> bool:
        """Whether the same elements have moved by enough to change the beams' lobes."""
        if self.positions_m.shape != other.positions_m.shape:
            return False
        moved_m = math.sqrt((self.positions_m - other.positions_m).var(axis=0).sum())
        return math.tau * moved_m > _SHARP_RAD * self.wavelength_m

    def looks(self, bearings_deg: Floats) -> Looks:
        """Each bearing is focused as the known source nearest to it is."""
        if not self._focus:
            return Looks.towards(bearings_deg, self.wavelength_m)
        known = np.array(
            [
                (f.bearing_deg, f.inverse_range_per_m, f.phase_speed_mps, f.elevation_deg)
                for f in self._focus
            ]
        )
        if len(known) > 1 or self._borrowed:
            off_deg = np.abs(bearing_difference(bearings_deg[:, None], known[:, 0]))
            known = known[off_deg.argmin(axis=1)]
        if self._borrowed:
            # As far as the source would smear if it were not focused on.
            reach_deg = np.degrees(self._layout.length_m * np.abs(known[:, 1]) / 2) + self.beam_deg
            # Steered level, a source above would show nearer to broadside, by about this much.
            reach_deg += np.degrees(1 - np.cos(np.radians(known[:, 3])))
            known[off_deg.min(axis=1) > reach_deg] = 0.0
        speeds_mps = np.where(known[:, 2] > 0, known[:, 2], self._layout.sound_speed_mps)
        return Looks.towards(
            bearings_deg, speeds_mps / self._frequency_hz, known[:, 1], known[:, 3]
        )

    def scan(self, looks: Looks, vectors: Complexes) -> Complexes:
        """Beams (sections, vectors, looks), each of unit power in noise of unit power."""
        return section_beams(self.positions_m, looks, vectors, self.sections)

    def nulls(self, looks: Looks, signal: Complexes, beams: Complexes | None = None) -> Floats:
        """MUSIC's null spectrum, for an orthonormal signal subspace and any scan made of it."""
        return null_spectrum(self.positions_m, looks, signal, self.sections, beams)

    def response(self, bearings_deg: Floats) -> Floats:
        """For a wave from the first bearing, the share of its power that each beam gets."""
        if len(bearings_deg) == 1:
            return np.ones(1)
        looks = self.looks(bearings_deg)
        wave = steering_vectors(self.positions_m, looks[:1])
        return np.asarray(power(self.scan(looks, wave)).sum(axis=(0, 1)) / len(wave))

    def explained(self, bearings_deg: Floats, vector: Complexes) -> float:
        """The energy of the part of a vector that waves from these bearings can make up."""
        waves = steering_vectors(self.positions_m, self.looks(bearings_deg))
        return sum(
            float(power(np.linalg.qr(waves[part])[0].conj().T @ vector[part]).sum())
            for part in section_slices(len(waves), self.sections)
        )

    def sigma_deg(self, bearing_deg: float, beam_snr: float) -> float:
        """The Cramér-Rao bound on a bearing, given the whole SNR of its beam."""
        across_m = self.positions_m @ direction(bearing_deg + 90.0)
        spread_rad = math.tau / self.wavelength_m * float(across_m.std()) / self.sections
        return min(math.degrees(1 / max(spread_rad * math.sqrt(2 * beam_snr), 1e-9)), 10.0)

    def link_bearings(
        self, vector: Complexes, sector_deg: Sector | None
    ) -> tuple[Floats, Floats] | None:
        """The bearings in the sector that best explain the phase steps between neighbours.

        Each comes with its match, up to 1. None if no bearing at all explains them. A wrong shape
        breaks up a beam, but leaves the mean of these steps nearly as it was.
        """
        steps = (vector[1:] * vector[:-1].conj())[:, None]
        elevation_deg = self._focus[0].elevation_deg if self._focus else 0.0
        looks = Looks.towards(_ALL_ROUND.bearings_deg, self.wavelength_m, 0.0, elevation_deg)
        sums = beams(np.diff(self.positions_m, axis=0), looks, steps)[0].real
        matches = np.asarray(sums / np.abs(steps).sum(), dtype=float)
        if matches.max() < _SMOOTH_LINKS:
            return None
        bearings, heights = _ALL_ROUND.peaks(matches, _LINK_CANDIDATE_SHARE * matches.max())
        inside = in_sector(bearings, sector_deg)
        return bearings[inside], heights[inside]
