"""What a calibration knows before it listens."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from boge.array import Array, along_cable_m
from boge.conventions import in_sector
from boge.errors import InputError
from boge.estimation.initialise.sky import Sky
from boge.estimation.measurements.survey import Survey
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.model.cable import Cable, general_cable
from boge.geometry.mirror import Mirror
from boge.geometry.nominal import nominal_shape
from boge.typing import Floats, Sector

# A sector is strong advice, not a law: in log probability, what a source pays for lying outside it.
_FIRST_OUTSIDE, _OTHER_OUTSIDE = 12.0, 3.0
_SECTOR_MARGIN_DEG = 2.0
_MOST_TEMPERING, _SLIGHT_RIPPLE = 4.0, 0.02

_nominal_shape = lru_cache(maxsize=4)(nominal_shape)


@dataclass(frozen=True, eq=False)
class Task:
    """An array, its survey at one moment, and where sources are expected."""

    array: Array
    survey: Survey
    sector_deg: Sector | None
    tempering: float = 1.0
    """How many times over the evidence must outweigh the sector, or a reference."""
    lenient: bool = False
    """Let the links stretch beyond their stated tolerance."""
    common_stretch: float = field(default=0.0, kw_only=True)
    """The sigma of a further relative stretch that all the links share."""
    doubts_settings: bool = field(default=False, kw_only=True)
    """Earlier sound was explained better by other link lengths, or another sound speed."""
    doubts_plane: bool = field(default=False, kw_only=True)
    """Earlier sound left room for relief under a cable that is declared planar."""

    @cached_property
    def cable(self) -> Cable:
        """The model that can take any smooth shape."""
        cable = general_cable(self.array, self.survey.references, self.lenient)
        if not self.common_stretch:
            return cable
        common = np.full(len(cable.lengths_m), self.common_stretch)
        return replace(cable, stretch=np.column_stack([common, cable.stretch]))

    @cached_property
    def along_m(self) -> Floats:
        """Each element's distance along the cable."""
        return along_cable_m(self.array)

    @cached_property
    def nominal(self) -> tuple[Floats, Floats]:
        """The positions that the references suggest, and their sigmas."""
        return _nominal_shape(self.array, self.survey.references)

    @cached_property
    def sky(self) -> Sky:
        """The heights at which sources are sought."""
        return Sky(self.cable, float(self.nominal[0][:, 2].mean()))

    @cached_property
    def surveyed_array(self) -> Array | None:
        """The array with this survey's references, as BOGE needs it. None if it cannot use them."""
        if len(self.survey.references) < 3:
            return None
        if self.survey.references == self.array.references:
            return self.array
        try:
            return replace(self.array, references=self.survey.references)
        except InputError:
            return None

    @cached_property
    def mirror(self) -> Mirror:
        """Through the references."""
        return Mirror(self.survey.references)

    @cached_property
    def symmetric(self) -> bool:
        """Whether the survey is the same for every shape and its mirror image."""
        return not (self.survey.headings or self.survey.sources) and self.mirror.symmetric

    def tempered_for(self, fronts: Sequence[Wavefront]) -> "Task":
        """The task for this sound. Multipath makes evidence look stronger than it is."""
        ripple = np.mean([front.ripple**2 for front in fronts])
        noise = np.mean([front.noise_rad**2 for front in fronts])
        share = float(ripple / (ripple + noise + _SLIGHT_RIPPLE**2))
        return replace(self, tempering=1 + (_MOST_TEMPERING - 1) * share)

    def sector_cost(self, bearings_rad: Floats) -> float:
        """Minus the log prior probability of these bearings, the strongest source first."""
        if self.sector_deg is None or not len(bearings_rad):
            return 0.0
        outside = ~in_sector(np.degrees(bearings_rad), self.sector_deg, _SECTOR_MARGIN_DEG)
        cost = _FIRST_OUTSIDE * outside[0] + _OTHER_OUTSIDE * outside[1:].sum()
        return float(self.tempering * cost)

    def images(self, positions_m: Floats, bearings_rad: Floats) -> list[tuple[Floats, Floats]]:
        """A shape with its bearings, and their mirror image if the survey cannot tell the two."""
        images = [(positions_m, bearings_rad)]
        if self.symmetric:
            images.append(
                (self.mirror.positions(positions_m), self.mirror.bearings_rad(bearings_rad))
            )
        return images
