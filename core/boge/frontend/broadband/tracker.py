"""Follows broadband sources from frame to frame. Each is cancelled before the next is sought."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft

from boge.frontend.broadband.acquisition import Candidate, acquired, candidates, followed
from boge.frontend.broadband.frames import Frame
from boge.frontend.broadband.transients import Envelope
from boge.frontend.sounds import Delays
from boge.signal.delays import Alignment
from boge.signal.median import median
from boge.signal.snapshots import HISTORY
from boge.signal.spectra import Spectra
from boge.typing import Complexes, Floats

MOST_SOURCES, MOST_TRANSIENTS = 5, 16
"""In one frame, and kept at one time."""

# Cancelling a source bends the others' wavefronts, and on few channels badly.
_CHANNELS_PER_SOURCE = 5
# Steady frames before a band is reported, and silent ones before it is forgotten.
_CONFIRMED, _FORGOTTEN = 3, 10
_SHARE_GAIN = 0.3
# Once so many candidates in a row have come to nothing, as in correlated noise, one is tried only
# if it is this much higher, or else every so many frames.
_FAILURES, _RETRY_RISE, _RETRY_FRAMES = 3, 1.3, 5
# Delays within this many periods of each other, rms, are within one beam.
_SAME_BEAM = 0.35
# Two beams whose waveforms correlate this well, at any lag, are one sound and its echo.
_ECHO = 0.3
# Delays are all equal if their rms is under this many sigmas, plus this share of a link's transit.
_EQUAL_SIGMAS, _EQUAL_LINKS = 2.0, 0.03
# Unselected hydrophones differ by up to about 20°.
_MISMATCH_TURNS = 20 / 360
_ECHO_SIGMAS = 5.0
# A delay with a larger sigma says no more than one drawn at random.
_VAGUEST_PERIODS = 0.4
# Half a minute of frames: a source that stays at broadside for longer is taken for common noise.
_MOST_VOTES = 150


@dataclass(eq=False)
class _Band:
    """One source, as last heard."""

    number: int
    delays_s: Floats
    """For every element."""
    shares: Floats
    power: float = 0.0
    steady: int = 0
    silent: int = 0
    directional: int = 0
    """Frames whose delays differed, less those in which they were equal.

    While it is positive, equal delays mean a source that is passing through broadside."""


class BroadbandTracker:
    """Call `listen` for every frame, and `expire` as time passes."""

    def __init__(self, transit_s: Floats, numbers: Iterator[int]) -> None:
        self._transit_s, self._numbers = transit_s, numbers
        self._bands: list[_Band] = []
        self._failed: deque[float] = deque(maxlen=_FAILURES)
        """The heights of the candidates that came to nothing in the last few frames."""
        self._middle_sample = 0
        self.bands: list[Delays] = []
        """Those in the newest frame, loudest first."""
        self.transients: deque[Delays] = deque(maxlen=MOST_TRANSIENTS)
        self.steady: list[Alignment] = []
        """The steady sources of the newest frame, common noise and echoes too."""
        self.residual: Spectra | None = None
        """The newest frame without them."""
        self.common_noise = False

    def expire(self, now_sample: int, hop: int) -> None:
        """Drop old transients, and the bands of a frame that another should have followed."""
        while self.transients and self.transients[0].sample < now_sample - (HISTORY + 1) * hop:
            self.transients.popleft()
        if now_sample >= self._middle_sample + 2 * hop:
            self.bands, self.common_noise = [], False

    def listen(self, frame: Frame) -> None:
        """Measure the sources that are known, and then look for more."""
        self._middle_sample = frame.middle_sample
        self.bands, self.steady, self.residual, self.common_noise = [], [], None, False
        most = min(max(len(frame) // _CHANNELS_PER_SOURCE, 1), MOST_SOURCES)
        left = frame.whole if self._bands else None
        heard: list[Alignment] = []
        for band in sorted(self._bands, key=lambda band: -band.power):
            band.silent += 1
            if left is not None and len(heard) < most + self.common_noise:
                found = followed(left, band.delays_s[frame.elements], band.shares)
                left = self._take(frame, band, found, heard) or left
        while len(heard) < most + self.common_noise and (starts := self._candidates(frame, left)):
            spectra = left = left or frame.whole
            found = next(filter(None, (acquired(spectra, each) for each in starts)), None)
            if (left := self._take(frame, None, found, heard)) is None:
                self._failed.append(starts[0].height)
                break
            self._failed.clear()
        self._bands = [
            band
            for band in self._bands
            if band.silent <= (_FORGOTTEN if band.steady >= _CONFIRMED else 0)
        ][: 2 * MOST_SOURCES]

    def _candidates(self, frame: Frame, left: Spectra | None) -> list[Candidate]:
        """The best two starts in what is left, unless the like has just come to nothing."""
        found = candidates(frame, left)[:2]
        resting = self._middle_sample // frame.ring.hop % _RETRY_FRAMES
        if found and resting and len(self._failed) == _FAILURES:
            return found if found[0].height > _RETRY_RISE * min(self._failed) else []
        if not found:
            self._failed.clear()
        return found

    def _take(
        self, frame: Frame, band: _Band | None, found: Alignment | None, heard: list[Alignment]
    ) -> Spectra | None:
        """Report a source, and give the frame without it. None if it is no new source."""
        if found is None or any(_same_beam(found, other) for other in heard):
            return None
        if band is None:
            band = _Band(-1, self._transit_s, found.shares)
            self._bands.append(band)
        members = frame.elements[found.members]
        band.delays_s = np.interp(
            self._transit_s, self._transit_s[members], found.delays_s[found.members]
        )
        band.shares = band.shares + _SHARE_GAIN * (found.shares - band.shares)
        band.power, band.silent = _power(found), 0
        envelope, left = Envelope(found), found.cancelled()
        band.steady += envelope.is_steady
        steady = band.steady >= _CONFIRMED
        equal = _all_equal(found)
        votes = band.directional + steady * (-1 if equal else 1)
        band.directional = max(-_MOST_VOTES, min(votes, _MOST_VOTES))
        common = equal and band.directional <= 0
        self.common_noise |= common and steady
        if steady:
            self.steady.append(found)
            self.residual = left
        if not common and not any(_is_echo(found, other) for other in heard):
            self._report(frame, band, envelope)
        heard.append(found)
        return left

    def _report(self, frame: Frame, band: _Band, envelope: Envelope) -> None:
        found = envelope.alignment
        if band.steady < _CONFIRMED:
            if (first := envelope.first_arrival()) and envelope.onset and not found.is_splatter:
                sample = frame.middle_sample + round((envelope.onset - 0.5) * 2 * frame.ring.hop)
                number = next(self._numbers)
                self.transients.append(
                    self._delays(frame, number, "transient", sample, found, first)
                )
        elif not envelope.is_at_an_edge:
            # A beating propeller or a talker has onsets too, and is still one sound.
            band.number = next(self._numbers) if band.number < 0 else band.number
            first = envelope.first_arrival()
            self.bands.append(
                self._delays(frame, band.number, "band", frame.middle_sample, found, first)
            )

    def _delays(
        self,
        frame: Frame,
        number: int,
        kind: Literal["band", "transient"],
        sample: int,
        whole: Alignment,
        first: Alignment | None = None,
    ) -> Delays:
        """`first`, if given, corrects the delays of the whole frame."""
        best, (delays_s, sigma_s) = first or whole, np.full((2, len(self._transit_s)), np.nan)
        # A channel that is on no peak of its correlation has a boundless sigma.
        limit_s = max(_VAGUEST_PERIODS / best.centre_hz, median(best.sigmas_s[best.measured]))
        measured = best.measured & (best.sigmas_s <= limit_s)
        values_s = (whole.delays_s + first.delays_s if first else whole.delays_s)[measured]
        delays_s[frame.elements[measured]] = values_s - values_s.mean()
        sigma_s[frame.elements[measured]] = best.sigmas_s[measured]
        low_hz, high_hz = best.band_hz
        return Delays(
            sound=number,
            kind=kind,
            sample=sample,
            delays_s=delays_s,
            sigma_s=sigma_s,
            low_hz=low_hz,
            high_hz=high_hz,
            centre_hz=best.centre_hz,
            outright=whole.outright,
            persistent=1 - 1 / max(best.excess, 1.0),
            snr=best.share / (1 - best.share),
            power=_power(whole) * frame.unit_power,
        )


def _power(found: Alignment) -> float:
    """On one element. A Hann taper spreads a tone's power over 1.5 bins."""
    spectra = found.spectra
    return float(found.shares @ spectra.bands.pooled(spectra.power * spectra.clear)) / 1.5


def _all_equal(found: Alignment) -> bool:
    """Whether the sound is on every channel at once, as electrical noise is."""
    measured = found.measured
    allowed = _EQUAL_SIGMAS * np.median(found.sigmas_s[measured])
    allowed += _EQUAL_LINKS * found.spectra.bands.link_s
    delays_s = found.delays_s[measured]
    # Channels that differ in phase scatter the delays, but not smoothly as a bend does.
    scatter_s = np.median(np.abs(np.diff(delays_s, 2))) / math.sqrt(6) if len(delays_s) > 2 else 0.0
    allowed += min(_EQUAL_SIGMAS * scatter_s, _MISMATCH_TURNS / found.centre_hz)
    return bool(np.median(np.abs(delays_s - np.median(delays_s))) < allowed)


def _same_beam(found: Alignment, other: Alignment) -> bool:
    both = found.members & other.members
    if np.count_nonzero(both) < 2:
        return False
    return bool(np.std((found.delays_s - other.delays_s)[both]) * found.centre_hz < _SAME_BEAM)


def _is_echo(found: Alignment, louder: Alignment) -> bool:
    shared = found.spectra.bands.spread(found.shares * louder.shares > 0) * found.spectra.clear
    bins = int(np.count_nonzero(shared))
    if not bins:
        return False
    phasors: Complexes = shared * np.exp(1j * np.angle(found.wave * louder.wave.conj()))
    peak = np.abs(fft.fft(phasors, 2 * len(phasors))).max() / bins
    return bool(peak > max(_ECHO, _ECHO_SIGMAS / math.sqrt(bins)))
