"""Turns samples into lines, bands and transients, one hop at a time."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from boge.array import Array, along_cable_m
from boge.frontend.broadband.finder import BroadbandFinder
from boge.frontend.channel_health import FEWEST_CHANNELS, ChannelHealth
from boge.frontend.hum import TOO_LOW, is_too_low
from boge.frontend.lines.faint import FaintTones
from boge.frontend.lines.finder import LineFinder
from boge.frontend.lines.line import SpectralLine
from boge.frontend.settings import FrontEndSettings
from boge.frontend.snaps import blank_snaps
from boge.frontend.sounds import Delays, Miswiring, Tone
from boge.signal.hop import hop_samples, lengthening
from boge.signal.responses import Responses
from boge.signal.snapshots import HISTORY, SampleRing
from boge.typing import Complexes, Floats

# Without a new snapshot, lines are still reported for this long.
_STALE_HOPS = 5
# A snapshot is taken if no more than this share of its samples were lost.
_MOST_LOST = 0.3
# In a hop, sound crosses at least this many links. Where one is half a wavelength is then bin 32.
_LINKS_IN_A_HOP = 32
_FILLING = "waiting for two hops of samples without a long gap"
_BAND_FREQUENCIES = 16
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def snapshot_hop_s(array: Array, sample_rate_hz: float) -> float:
    """Between snapshots, each of which spans two hops."""
    row = hop_samples(sample_rate_hz, array.elements)
    wanted = _LINKS_IN_A_HOP * _link_transit_s(array) * sample_rate_hz
    return row * lengthening(row, array.elements, wanted) / sample_rate_hz


def _link_transit_s(array: Array) -> float:
    return float(np.median(np.diff(along_cable_m(array) / array.sound_speed_mps)))


class FrontEnd:
    """Holds one unbroken count of samples at one rate. Fill `ring`, and `listen` at each pause."""

    def __init__(
        self,
        settings: FrontEndSettings,
        sample_rate_hz: float,
        health: ChannelHealth,
        numbers: Iterator[int],
    ) -> None:
        array = settings.array
        self._settings, self._health = settings, health
        health.set_misplaced(np.zeros(array.elements, bool))
        transit_s = along_cable_m(array) / array.sound_speed_mps
        self._link_s = _link_transit_s(array)
        hop_s = snapshot_hop_s(array, sample_rate_hz)
        self.ring = SampleRing(sample_rate_hz, array.elements, hop_s, Responses.known(array))
        self.obstacle = _FILLING
        """Why the newest hop gave no snapshot, if it gave none."""
        self.snaps = 0
        """How many stretches of the newest hop were blanked."""
        self._lines = LineFinder(settings, self.ring, health, numbers)
        self._broadband = BroadbandFinder(self.ring, transit_s, health, numbers)
        self._faint = FaintTones(array, settings.tones_hz, self.ring, numbers)
        self.hum = self._lines.hum
        self._heard_hop = 0
        self._skipped: deque[bool] = deque(maxlen=HISTORY)

    @property
    def lines(self) -> list[SpectralLine]:
        """Those that are present, strongest first."""
        return [] if self._hop - self._heard_hop > _STALE_HOPS else self._lines.lines

    @property
    def tones(self) -> tuple[Tone, ...]:
        """The lines that are in use."""
        left_out = ~self._health.usable
        return tuple(
            Tone(
                line=line.number,
                frequency_hz=line.frequency_hz,
                snapshots=detection.snapshots,
                snapshot_samples=detection.samples.astype(np.int64),
                noise_power=detection.noise_power,
                subspace=detection.subspace,
            )
            for line in self.lines
            if (detection := line.detection) and not detection.snapshots[left_out].any()
        )

    @property
    def faint_tones(self) -> tuple[Tone, ...]:
        """A fixed array's configured tones that only minutes of sound show."""
        return () if self.obstacle else self._faint.besides([e.frequency_hz for e in self.lines])

    @property
    def delays(self) -> tuple[Delays, ...]:
        """The transients of the last `HISTORY` hops, oldest first, and the bands of the newest."""
        return (*self._broadband.tracker.transients, *self._broadband.tracker.bands)

    @property
    def miswiring(self) -> Miswiring | None:
        """What the lines last showed of the channels' order, if it is wrong."""
        return self._lines.wiring.fault

    @property
    def hop_s(self) -> float:
        """How often new sound comes."""
        ring = self.ring if self.lines else self._broadband.ring
        return ring.hop / ring.sample_rate_hz

    def listen(self) -> bool:
        """Take the hop that has just ended. False if the ring has only paused for a row."""
        ring = self.ring
        self._broadband.tracker.expire(ring.end_sample, self._broadband.ring.hop)
        if ring.end_sample % ring.hop:
            return False
        self.obstacle = self._inspect()
        self._skipped.append(bool(self.obstacle))
        if not self.obstacle:
            self._heard_hop = self._hop
            broadband = self._broadband.listen(self._lines.clear_bins())
            self._lines.hum.hears_common_noise = self._broadband.tracker.common_noise
            self._lines.listen(broadband)
            self._faint.listen(self._health)
        return True

    def silence(self) -> str:
        """Why no sound is in use."""
        if self.obstacle:
            return self.obstacle
        if sum(self._skipped) > HISTORY // 2:
            return "gaps in the samples have left too few snapshots to find a source in"
        array = self._settings.array
        kinds = {
            "low" if line.kind == "hum" and is_too_low(array, line.frequency_hz) else line.kind
            for line in self.lines
        }
        if interference := [
            what
            for what, heard in (
                ("electrical hum", "hum" in kinds),
                (TOO_LOW, "low" in kinds),
                ("noise common to all channels", self._broadband.tracker.common_noise),
                ("strum (waves far slower than sound_speed_mps)", "strum" in kinds),
            )
            if heard
        ]:
            return f"only {' and '.join(interference)} {'are' if interference[1:] else 'is'} heard"
        if not self._settings.tones_hz:
            return "no line, band or transient stands above the noise"
        # In whole hertz, so that the reason does not change from hop to hop.
        others_hz = self._lines.unsought_hz()
        hint = f"; the strongest line is near {others_hz[0]:.0f} Hz" if others_hz else ""
        return f"none of the configured tones is heard{hint}"

    def band(self, low_hz: float, high_hz: float) -> tuple[Floats, Complexes]:
        """Snapshots at a few frequencies of a band, other ones each hop, that avoid the lines."""
        count = min(_BAND_FREQUENCIES, math.ceil((high_hz - low_hz) / (2 * self.ring.bin_hz)))
        # Unevenly spaced, or a slow wave on the cable could alias to one bearing at all of them.
        shifts = (self._hop % 2**20 + np.arange(count) ** 2) * _GOLDEN_RATIO % 1.0
        frequencies = low_hz + (high_hz - low_hz) * (np.arange(count) + shifts) / count
        lines_hz = [line.frequency_hz for line in self.lines]
        apart_hz = np.abs(np.subtract.outer(frequencies, lines_hz)).min(axis=1, initial=np.inf)
        frequencies = frequencies[apart_hz > 2 * self.ring.bin_hz]
        weights = (self._health.signs / np.sqrt(self._health.variances)).astype(np.float32)
        snapshots = self.ring.snapshots(frequencies)
        snapshots[:, weights == 0] = 0
        snapshots *= weights
        return frequencies, snapshots

    @property
    def _hop(self) -> int:
        return self.ring.end_sample // self.ring.hop

    def _inspect(self) -> str:
        """Clean and judge the newest hop. Why it gives no snapshot, if it gives none."""
        ring, self.snaps = self.ring, 0
        if ring.unbroken >= ring.hop:
            self.snaps = blank_snaps(ring.newest_hop(), self._link_s * ring.sample_rate_hz)
            if not self._health.inspect(ring.newest_hop()):
                ring.unbroken = 0
                return f"fewer than {FEWEST_CHANNELS} channels are usable: {self._health.tally()}"
        if ring.unbroken < 2 * ring.hop or ring.lost_share > _MOST_LOST:
            return _FILLING
        return ""
