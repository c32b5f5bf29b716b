"""Takes each line's snapshot, says what the line is, and chooses those to use."""

import math
from collections.abc import Iterator

import numpy as np

from boge.array import along_cable_m
from boge.conventions import wavenumber
from boge.frontend import strum
from boge.frontend.cancellation import Maskers
from boge.frontend.channel_health import ChannelHealth
from boge.frontend.hum import HumClassifier
from boge.frontend.lines.line import FEWEST_SNAPSHOTS, SpectralLine
from boge.frontend.lines.search import LineSearch
from boge.frontend.lines.tracker import LEAKS_BINS, LineTracker
from boge.frontend.lines.wiring_check import WiringCheck
from boge.frontend.polarity import link_evidence, reversed_channels
from boge.frontend.selection import Offer, by_worth
from boge.frontend.settings import FrontEndSettings
from boge.signal.covariance import SignalSubspace
from boge.signal.snapshots import HISTORY, SampleRing
from boge.typing import Complexes, Floats, Mask

MOST_TONES = 8
"""In use at one time, unless more are configured."""

# The spectrum of every channel would cost more than all the rest, so they take turns.
_FEWEST_SEARCHED, _MOST_TURNS = 24, 20
_REST_HOPS = 25
_POLARITY_HOPS, _POLARITY_LINES, _POLARITY_SNAPSHOTS = 3, 3, 6
_POLARITY_SNR = 20.0
# A line in use keeps its place against a spare one that is worth up to this much more.
_INCUMBENCY = 2.0
# A Hann taper's main lobe reaches this many bins to each side.
_MAIN_LOBE_BINS = 2.0


class LineFinder:
    """Call `listen` for every hop that has a snapshot."""

    def __init__(
        self,
        settings: FrontEndSettings,
        ring: SampleRing,
        health: ChannelHealth,
        numbers: Iterator[int],
    ) -> None:
        self._settings, self._ring, self._health = settings, ring, health
        self._along_m = along_cable_m(settings.array)
        self._search = LineSearch(ring.hop + 1, ring.bin_hz)
        self._tracker = LineTracker(
            settings.tones_hz, settings.array.sound_speed_mps, ring.bin_hz, numbers
        )
        self.hum = HumClassifier(settings.array, settings.sector_deg)
        self.wiring = WiringCheck(settings, ring.sample_rate_hz)
        self._hop = 0

    @property
    def lines(self) -> list[SpectralLine]:
        """Those that are present, strongest first."""
        present = [line for line in self._tracker.lines if line.kind != "absent"]
        return sorted(present, key=lambda line: -line.snr)

    def listen(self, maskers: Maskers | None) -> None:
        """Take the hop that has just ended."""
        self._hop = self._ring.end_sample // self._ring.hop
        awake = self._take_snapshots(maskers)
        self._detect(awake)
        self._choose_tones(awake)

    def unsought_hz(self) -> list[float]:
        """The lines in the spectrum that are none of the configured tones, strongest first."""
        return [each for each in self._search.peaks_hz() if not self._tracker.is_sought(each)]

    def clear_bins(self) -> Mask:
        """The bins of the newest frame that no known line reaches."""
        ring, lines = self._ring, self.lines
        covered, raised = np.zeros(ring.hop + 1, bool), self._search.raised
        for line in self._tracker.lines:
            at = round(line.frequency_hz / ring.bin_hz)
            skirts = slice(max(at - LEAKS_BINS, 0), at + LEAKS_BINS + 1)
            covered[skirts] |= raised[skirts]
        bins = np.arange(len(covered))
        for line in lines:
            covered |= np.abs(bins - line.frequency_hz / ring.bin_hz) < _MAIN_LOBE_BINS
        return ~covered

    def _take_snapshots(self, maskers: Maskers | None) -> list[SpectralLine]:
        ring, health = self._ring, self._health
        channels = np.flatnonzero(health.usable if maskers else health.sound)
        turns = min(max(len(channels) // _FEWEST_SEARCHED, 1), _MOST_TURNS)
        channels = channels[self._hop % turns :: turns]
        powers = ring.powers(channels)
        left = maskers.powers_without(powers, channels) if maskers else None
        weights = (1 / (health.variances[channels] * len(channels))).astype(np.float32)
        self._search.add(weights @ powers, None if left is None else weights @ left)
        self._tracker.update(self._search, health.variances, self._hop)

        awake = [line for line in self._tracker.lines if line.wakes_hop <= self._hop]
        if not awake:
            return []
        awake_hz = np.array([line.frequency_hz for line in awake])
        neighbours_hz = [
            line.frequency_hz
            for line in self._tracker.lines
            if line.wakes_hop > self._hop
            and np.abs(awake_hz - line.frequency_hz).min() < LEAKS_BINS * ring.bin_hz
        ]
        snapshots = ring.separated(np.append(awake_hz, neighbours_hz))
        middle = ring.end_sample - ring.hop
        for line, values in zip(awake, snapshots, strict=False):
            cleaned = self._unmasked(line, values, maskers)
            bins = self._search.noise_bins(line.frequency_hz, line.masked)
            beside = (left if line.masked and left is not None else powers)[:, bins].mean(axis=1)
            line.covariance.forget(middle - (HISTORY - 1) * ring.hop)
            noise = line.measure_noise(channels, beside, health.variances)
            line.add(middle, cleaned, noise, health.sound)
            line.follow(ring.hop, ring.sample_rate_hz, health.usable)
        return awake

    def _unmasked(
        self, line: SpectralLine, values: Complexes, maskers: Maskers | None
    ) -> Complexes:
        """The snapshot without the maskers, if the line shows once they are cancelled."""
        residual, cleaned = self._search.residual, None
        if maskers and residual and residual.shows(line.frequency_hz):
            cleaned = maskers.snapshot_without(values, line.frequency_hz)
        if cleaned is not None and not line.masked and line.kind == "absent":
            line.covariance.forget()
        line.masked = cleaned is not None
        return values if cleaned is None else cleaned

    def _detect(self, awake: list[SpectralLine]) -> None:
        had_tones = any(line.kind == "tone" for line in awake)
        self._classify(awake)
        heard = [line for line in awake if line.detection and line.is_sound]
        if not (strongest := sorted(heard, key=lambda line: -line.snr)[:_POLARITY_LINES]):
            return
        self.wiring.inspect(strongest, self._health.sound)
        changed = self._health.set_misplaced(self.wiring.misplaced)
        rotated = self.wiring.fault and self.wiring.fault.rotated
        if not rotated and (not had_tones or self._hop % _POLARITY_HOPS == 0):
            changed |= self._health.set_reversed(self._find_reversed(strongest))
        if changed:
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
            others = [other for other in self._tracker.lines if other is not line]
            hum_hz = [other.frequency_hz for other in others if other.kind == "hum"]
            configured = bool(self._settings.tones_hz) and self._tracker.is_wanted(line)
            if self.hum.is_hum(line, detection, configured, hum_hz):
                line.kind = "hum"
            elif self._is_strum(line, detection, others):
                line.kind = "strum"
            elif line.kind != "tone":
                line.kind = "spare"

    def _is_strum(
        self, line: SpectralLine, detection: SignalSubspace, others: list[SpectralLine]
    ) -> bool:
        offer, bin_hz = self._offer(line, detection), self._ring.bin_hz
        line.step_rad = strum.typical_step_rad(offer.wave)
        known = [(o.frequency_hz / bin_hz, o.step_rad) for o in others if o.kind == "strum"]
        links_rad = offer.wavenumber * np.diff(offer.along_m)
        return strum.is_slow(line.step_rad, links_rad, offer.noise_rad) or strum.is_harmonic(
            line.frequency_hz / bin_hz, line.step_rad, known
        )

    def _offer(self, line: SpectralLine, detection: SignalSubspace) -> Offer:
        usable = self._health.usable
        return Offer(
            detection.subspace[usable, 0],
            self._along_m[usable],
            wavenumber(line.frequency_hz, self._settings.array.sound_speed_mps),
            1 / math.sqrt(2 * detection.snr * detection.whitened.shape[1]),
            preference=_INCUMBENCY if line.kind == "tone" else 1.0,
        )

    def _find_reversed(self, lines: list[SpectralLine]) -> Mask:
        sound, found = self._health.sound & ~self._health.misplaced, self._health.reversed.copy()
        evidence: list[Floats] = [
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
        """Use the lines that say most. The others rest, and are looked at again in a while."""
        detected = [line for line in awake if line.detection]
        chosen = [line for line in detected if line.is_sound and self._tracker.is_wanted(line)]
        most = max(MOST_TONES, len(self._settings.tones_hz))
        if len(chosen) > most:
            offers = [self._offer(line, line.detection) for line in chosen if line.detection]
            chosen = [chosen[index] for index, _ in by_worth(offers)[:most]]
        for line in detected:
            if line in chosen:
                line.kind = "tone"
            else:
                line.kind = "spare" if line.is_sound else line.kind
                line.wakes_hop, line.detection = self._hop + _REST_HOPS, None
                line.covariance.forget()
