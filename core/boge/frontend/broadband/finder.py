"""Cuts the samples into frames long enough to hold a wavefront, and follows the sources in them."""

from collections.abc import Iterator

import numpy as np

from boge.frontend.broadband.frames import Frame
from boge.frontend.broadband.tracker import BroadbandTracker
from boge.frontend.cancellation import Maskers
from boge.frontend.channel_health import ChannelHealth
from boge.signal.hop import lengthening
from boge.signal.snapshots import SampleRing
from boge.signal.spectra import SubBands
from boge.typing import Floats, Mask

# Delays are sought over the longest link, up to this many times the median one.
_LONGEST_LINK = 4.0


class BroadbandFinder:
    """Shares the lines' frames, unless sound takes longer than their hop to cross the cable."""

    def __init__(
        self, lines: SampleRing, transit_s: Floats, health: ChannelHealth, numbers: Iterator[int]
    ) -> None:
        self._lines, self._transit_s, self._health = lines, transit_s, health
        rate_hz, whole_s = lines.sample_rate_hz, float(transit_s[-1])
        hops = lengthening(lines.hop, len(transit_s), whole_s * rate_hz)
        longer_s = hops * lines.hop / rate_hz
        # Its samples come from the lines' ring, which has taken the gains out already.
        responses = lines.responses.without_gains()
        self.ring = SampleRing(rate_hz, len(transit_s), longer_s, responses) if hops > 1 else lines
        links_s = np.diff(transit_s)
        link_s = float(min(links_s.max(), _LONGEST_LINK * np.median(links_s)))
        self._bands = SubBands(self.ring.bin_hz, self.ring.hop + 1, link_s, whole_s)
        self.tracker = BroadbandTracker(transit_s, numbers)

    def listen(self, clear: Mask) -> Maskers | None:
        """Take the lines' newest hop, and their clear bins. Gives what could mask a line."""
        ring, lines, bands = self.ring, self._lines, self._bands
        if ring is not lines:
            list(ring.fill(lines.end_sample - lines.hop, lines.newest_hop()))
        if ring.end_sample % ring.hop or ring.unbroken < 2 * ring.hop or not bands.count:
            return None
        elements = np.flatnonzero(self._health.usable)
        factors = (self._health.signs / self._health.levels)[elements]
        in_bands = clear[np.rint(bands.hertz / lines.bin_hz).astype(int)]
        frame = Frame(ring, bands, elements, factors, self._transit_s[elements], in_bands)
        tracker = self.tracker
        tracker.listen(frame)
        return Maskers.among(frame, tracker.steady, tracker.residual) if ring is lines else None
