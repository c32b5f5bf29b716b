"""Turns samples into lines, one hop at a time."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from boge.array import Array, along_cable_m
from boge.conventions import wavenumber
from boge.frontend.channel_health import FEWEST_CHANNELS, ChannelHealth
from boge.frontend.hum import HumClassifier
from boge.frontend.lines.line import FEWEST_SNAPSHOTS, SpectralLine
from boge.frontend.lines.spectrum import Spectrum
from boge.frontend.lines.tracker import LEAKS_BINS, LineTracker
from boge.frontend.polarity import link_evidence, reversed_channels
from boge.signal.snapshots import HISTORY, SampleRing
from boge.typing import Complexes, Floats, Mask, Sector

MOST_TONES = 8
"""In use at one time, unless more are configured."""

# The spectrum of every channel would cost more than all the rest, so they take turns.
_FEWEST_SEARCHED, _MOST_TURNS = 24, 20
_REST_HOPS = 25
# Without a new snapshot, lines are still reported for this long.
_STALE_HOPS = 5
_POLARITY_HOPS, _POLARITY_LINES, _POLARITY_SNAPSHOTS = 3, 3, 6
_POLARITY_SNR = 20.0
# A line in use keeps its place against a spare one up to this much stronger.
_INCUMBENCY = 2.0
_BAND_FREQUENCIES = 16
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class FrontEndSettings:
    """What to listen for, and with what."""

    array: Array
    tones_hz: Sequence[float] = ()
    sector_deg: Sector | None = None


class FrontEnd:
    """Holds one unbroken count of samples at one rate."""

    def __init__(
        self,
        settings: FrontEndSettings,
        sample_rate_hz: float,
        health: ChannelHealth,
        numbers: Iterator[int],
    ) -> None:
        self.ring = SampleRing(sample_rate_hz, settings.array.elements)
        self.obstacle = ""
        """Why the newest hop gave no snapshot, if it gave none."""
        self._settings, self._health = settings, health
        self._along_m = along_cable_m(settings.array)
        self._spectrum = Spectrum(self.ring.hop + 1, self.ring.bin_hz)
        self._line_tracker = LineTracker(
            settings.tones_hz, settings.array.sound_speed_mps, self.ring.bin_hz, numbers
        )
        self.hum = HumClassifier(settings.array, settings.sector_deg)
        self._hop = self._heard_hop = 0
        self._skipped: deque[bool] = deque(maxlen=HISTORY)

    @property
    def lines(self) -> list[SpectralLine]:
        """Those that are present, strongest first."""
        if self._hop - self._heard_hop > _STALE_HOPS:
            return []
        present = [line for line in self._line_tracker.lines if line.kind != "absent"]
        return sorted(present, key=lambda line: -line.snr)

    def listen(self) -> None:
        """Take the hop that has just ended."""
        ring = self.ring
        self._hop = ring.end_sample // ring.hop
        self.obstacle = ""
        if ring.unbroken >= ring.hop and not self._health.inspect(ring.newest_hop()):
            faults = self._health.tally()
            self.obstacle = f"fewer than {FEWEST_CHANNELS} channels are usable: {faults}"
            ring.unbroken = 0
        elif ring.unbroken < 2 * ring.hop:
            self.obstacle = "waiting for samples without a gap"
        else:
            self._heard_hop = self._hop
            awake = self._take_snapshots()
            self._detect(awake)
            self._choose_tones(awake)
        self._skipped.append(bool(self.obstacle))

    def silence(self) -> str:
        """Why no line is in use."""
        if self.obstacle:
            return self.obstacle
        if sum(self._skipped) > HISTORY // 2:
            return "gaps in the samples have left too few snapshots to find a line in"
        lines = self.lines
        if any(line.kind == "hum" for line in lines):
            return "only electrical hum is heard"
        if not self._settings.tones_hz:
            return "no line stands above the noise"
        others_hz = [
            peak_hz
            for peak_hz in self._spectrum.peaks_hz()
            if not self._line_tracker.is_sought(peak_hz)
        ]
        # In whole hertz, so that the reason does not change from hop to hop.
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

    def _take_snapshots(self) -> list[SpectralLine]:
        ring, health = self.ring, self._health
        sound, usable = health.sound, health.usable
        channels = np.flatnonzero(sound)
        turns = min(max(len(channels) // _FEWEST_SEARCHED, 1), _MOST_TURNS)
        channels = channels[self._hop % turns :: turns]
        powers = ring.powers(channels)
        weights = 1 / (health.variances[channels] * len(channels))
        self._spectrum.add(weights.astype(np.float32) @ powers)
        self._line_tracker.update(self._spectrum, health.variances, self._hop)

        awake = [line for line in self._line_tracker.lines if line.wakes_hop <= self._hop]
        if not awake:
            return []
        awake_hz = np.array([line.frequency_hz for line in awake])
        neighbours_hz = [
            line.frequency_hz
            for line in self._line_tracker.lines
            if line.wakes_hop > self._hop
            and np.abs(awake_hz - line.frequency_hz).min() < LEAKS_BINS * ring.bin_hz
        ]
        snapshots = ring.separated(np.append(awake_hz, neighbours_hz))
        middle = ring.end_sample - ring.hop
        for line, values in zip(awake, snapshots, strict=False):
            beside = powers[:, self._spectrum.noise_bins(line.frequency_hz)].mean(axis=1)
            line.covariance.forget(middle - (HISTORY - 1) * ring.hop)
            noise = line.measure_noise(channels, beside, health.variances)
            line.add(middle, values, noise, sound)
            line.follow(ring.hop, ring.sample_rate_hz, usable)
        return awake

    def _detect(self, awake: list[SpectralLine]) -> None:
        had_tones = any(line.kind == "tone" for line in awake)
        self._classify(awake)
        heard = [line for line in awake if line.detection and line.kind != "hum"]
        if heard and (not had_tones or self._hop % _POLARITY_HOPS == 0):
            strongest = sorted(heard, key=lambda line: -line.snr)[:_POLARITY_LINES]
            if self._health.set_reversed(self._find_reversed(strongest)):
                self._classify(awake)

    def _classify(self, awake: list[SpectralLine]) -> None:
        signs = self._health.signs
        for line in sorted(awake, key=lambda line: line.frequency_hz):
            detection = line.detection = line.detect(signs)
            if detection is None:
                # One that has just woken is what it was, until there is enough to judge by.
                if line.kind == "tone" or line.snapshot_count >= FEWEST_SNAPSHOTS:
                    line.kind, line.evenness = "absent", None
                continue
            line.snr = detection.snr
            others = (other for other in self._line_tracker.lines if other is not line)
            hum_hz = [other.frequency_hz for other in others if other.kind == "hum"]
            configured = bool(self._settings.tones_hz) and self._line_tracker.is_wanted(line)
            if self.hum.is_hum(line, detection, configured, hum_hz):
                line.kind = "hum"
            elif line.kind != "tone":
                line.kind = "spare"

    def _find_reversed(self, lines: list[SpectralLine]) -> Mask:
        sound, found = self._health.sound, self._health.reversed.copy()
        evidence = [
            link_evidence(
                line.recent(max(_POLARITY_SNAPSHOTS, math.ceil(_POLARITY_SNR / line.snr)), sound),
                self._along_m[sound],
                wavenumber(line.frequency_hz, self._settings.array.sound_speed_mps),
            )
            for line in lines
        ]
        found[sound] = reversed_channels(np.array(evidence), found[sound])
        return found

    def _choose_tones(self, awake: list[SpectralLine]) -> None:
        """Use the strongest lines. The others rest, and are looked at again in a while."""
        detected = [line for line in awake if line.detection]
        usable = [
            line for line in detected if line.kind != "hum" and self._line_tracker.is_wanted(line)
        ]
        usable.sort(key=lambda line: -line.snr * (_INCUMBENCY if line.kind == "tone" else 1))
        chosen = usable[: max(MOST_TONES, len(self._settings.tones_hz))]
        for line in detected:
            if line in chosen:
                line.kind = "tone"
            else:
                line.kind = "hum" if line.kind == "hum" else "spare"
                line.wakes_hop, line.detection = self._hop + _REST_HOPS, None
                line.covariance.forget()
