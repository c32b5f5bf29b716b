"""The waveform of a beam whose steering changes, by overlap-add.

Frames are two hops long under a Hann taper, so they add up to the samples themselves. Each is
steered on its own, and one steering fades into the next.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft

from boge.signal.responses import Responses
from boge.typing import Floats

# Neighbours are transformed together, so that only their own delays need padding for.
_NEIGHBOURS = 32
# Room to each side of a frame for the ringing of a fractional delay, in samples.
_RINGING = 32


class TaperedFrames:
    """Cuts one rising count of samples into frames that are centred on the multiples of `hop`.

    What is missing from the count is zero, and a frame with nothing in it is not given.
    """

    def __init__(self, hop: int, elements: int) -> None:
        self.hop = hop
        self._samples = np.zeros((2 * hop, elements), np.float32)
        self._taper = np.square(np.sin(np.pi / 2 * np.arange(2 * hop) / hop), dtype=np.float32)
        self._centre = 0
        self._waiting = 0
        """How many more frames will hold some of `_samples`."""

    def add(self, first_sample: int, samples: Floats) -> Iterator[tuple[int, Floats]]:
        """Take (time steps, elements). Gives each whole frame's centre and (elements, 2 hop)."""
        while len(samples):
            centre = first_sample - first_sample % self.hop
            while self._waiting and self._centre < centre:
                yield self._next()
            start = self.hop + first_sample - centre
            count = min(2 * self.hop - start, len(samples))
            self._samples[start : start + count], samples = samples[:count], samples[count:]
            self._centre, self._waiting, first_sample = centre, 2, first_sample + count

    def flush(self) -> Iterator[tuple[int, Floats]]:
        """The frames that hold the last samples."""
        while self._waiting:
            yield self._next()

    def _next(self) -> tuple[int, Floats]:
        with np.errstate(invalid="ignore"):
            frame = self._centre, np.multiply(self._samples.T, self._taper, order="C")
        self._samples[: self.hop], self._samples[self.hop :] = self._samples[self.hop :], 0.0
        self._centre, self._waiting = self._centre + self.hop, self._waiting - 1
        return frame


def delay_and_sum(
    frame: Floats, sample_rate_hz: float, signs: Floats, responses: Responses, leads_s: Floats
) -> Iterator[tuple[int, int, Floats]]:
    """The mean of the corrected channels, each delayed by its lead, in pieces that are to be added.

    `leads_s` is (beams, elements). A piece comes after its beam's index and its start, in samples
    from the frame's. `signs` is 1, -1, or 0 to leave a channel out, as is one that is not finite.
    """
    used = np.flatnonzero((signs != 0) & np.isfinite(frame).all(axis=1))
    weights = (signs * responses.scales / max(len(used), 1)).astype(np.float32)
    for first in range(0, len(used), _NEIGHBOURS):
        channels = used[first : first + _NEIGHBOURS]
        delays = (leads_s[:, channels] - responses.delays_s[channels]) * sample_rate_hz
        starts = np.floor(delays.min(axis=1)).astype(int) - _RINGING
        delays -= starts[:, None]
        size = fft.next_fast_len(frame.shape[1] + math.ceil(delays.max()) + _RINGING, real=True)
        spectra = fft.rfft(frame[channels] * weights[channels, None], size)
        for beam, (start, own) in enumerate(zip(starts.tolist(), delays, strict=True)):
            turns = np.outer(own, fft.rfftfreq(size)) + responses.phases_deg[channels, None] / 360
            angles = (-math.tau * (turns - np.rint(turns))).astype(np.float32)
            phasors = np.empty_like(spectra)
            phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
            yield beam, start, fft.irfft((spectra * phasors).sum(axis=0), size)
