"""What is known of the cable without listening: references, heading sensors and depths.

A new kind of sensor is a field here, and its `Measurement` in `Survey.measurements`.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from boge.array import Array, Reference, reference_table
from boge.estimation.measurements.depths import Depth, Depths, configured_depths
from boge.estimation.measurements.headings import Heading, Headings
from boge.estimation.measurements.measurement import Measurement
from boge.estimation.measurements.references import Positions
from boge.estimation.measurements.source_positions import SourcePositions
from boge.typing import Floats, Integers

# A wrong reference is taken to be out by about this share of the cable's length.
_BLUNDER_SHARE = 0.05

_positions = lru_cache(maxsize=16)(Positions)


@dataclass(frozen=True)
class Survey:
    """References, sorted by element, and headings, as they hold at one moment."""

    references: tuple[Reference, ...]
    headings: tuple[Heading, ...] = ()
    doubted: tuple[int, ...] = ()
    """Elements whose references contradict the rest, and have lost their weight."""
    depths: tuple[Depth, ...] = ()
    sources: SourcePositions | None = None
    """Of one problem, since they name its sources by number."""

    @classmethod
    def of(cls, array: Array) -> "Survey":
        """What the array itself states."""
        return cls(array.references, depths=configured_depths(array))

    @cached_property
    def table(self) -> tuple[Integers, Floats, Floats]:
        """The references' elements, positions and sigmas."""
        return reference_table(self.references)

    def positions(self, floor_m: float) -> Positions:
        """The references as a measurement, with none trusted beyond `floor_m`."""
        return _positions(self.references, floor_m)

    def measurements(self, floor_m: float) -> list[Measurement]:
        """All of it."""
        measurements: list[Measurement] = [self.positions(floor_m)]
        if self.headings:
            measurements.append(Headings(self.headings))
        if self.depths:
            measurements.append(Depths(self.depths, floor_m))
        if self.sources:
            measurements.append(self.sources)
        return measurements

    def doubting(self, element: int, length_m: float) -> "Survey":
        """The same, with one reference all but ignored, on a cable of this length.

        It stays in the survey, since it still marks a hanging cable's support.
        """
        sigma_m = _BLUNDER_SHARE * length_m
        references = tuple(
            Reference(element, each.position_m, max(each.sigma_m, sigma_m))
            if each.element == element
            else each
            for each in self.references
        )
        return replace(self, references=references, doubted=(*self.doubted, element))
