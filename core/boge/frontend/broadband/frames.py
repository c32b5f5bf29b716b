"""The newest two hops of samples, as spectra in which lines count for nothing."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boge.signal.snapshots import SampleRing
from boge.signal.spectra import Spectra, SubBands
from boge.typing import Floats, Integers, Mask


@dataclass(frozen=True, eq=False)
class Frame:
    """Spectra are worked out only for the channels that are asked for, as most frames need few."""

    ring: SampleRing
    bands: SubBands
    elements: Integers
    """Those that are usable. Channels are counted among them."""
    factors: Floats
    """For each channel, what gives it unit variance and the right sign."""
    transit_s: Floats
    """For each channel, the time that sound takes to it along the cable."""
    clear: Mask
    """The bins of the sub-bands that hold no line."""

    def __len__(self) -> int:
        return len(self.elements)

    @property
    def middle_sample(self) -> int:
        """In the sender's count."""
        return self.ring.end_sample - self.ring.hop

    @property
    def unit_power(self) -> float:
        """The power of a spectral value of 1, in the input's units."""
        return float(np.median(self.factors.astype(float) ** -2))

    @cached_property
    def whole(self) -> Spectra:
        """Every channel."""
        return self.spectra(np.arange(len(self)))

    def spectra(self, channels: Integers) -> Spectra:
        """Some channels."""
        values = self.ring.spectra(self.elements[channels])[:, self.bands.bins]
        transit_s, factors = self.transit_s[channels], self.factors[channels]
        spectra = Spectra.of(self.bands, values, transit_s, self.clear, factors)
        return replace(spectra, scatter=self.ring.scatter())
