"""The front end on its own, hearing the sound of a `Rig`."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.special import j0

from boge.frontend.channel_health import ChannelHealth
from boge.frontend.front_end import FrontEnd
from boge.frontend.settings import FrontEndSettings
from support.listening import SPEED_MPS


@dataclass
class Heard:
    tones: tuple
    delays: tuple
    kinds: dict
    silence: str
    left_out: int

    def of_kind(self, kind):
        return [each for each in self.delays if each.kind == kind]


def listen(rig):
    """What the front end has after each hop."""
    array = rig.config.array.model
    health = ChannelHealth(array.elements)
    front_end = FrontEnd(FrontEndSettings(array), rig.rate_hz, health, itertools.count())
    return [
        Heard(
            front_end.tones,
            front_end.delays,
            {round(line.frequency_hz): line.kind for line in front_end.lines},
            front_end.silence(),
            np.count_nonzero(~health.usable),
        )
        for _ in front_end.ring.fill(0, rig.samples)
        if front_end.listen()
    ]


def errors_m(rig, delays, bearing_deg, **path):
    """Each element's delay less the true one, as a distance."""
    late_s = -rig.sent_s(bearing_deg, **path)[min(delays.sample, len(rig.samples) - 1)]
    errors = SPEED_MPS * (delays.delays_s - late_s)
    return errors - np.nanmean(errors)


def pulse(rig, at_s, bearing_deg, peak=30.0, width_s=0.001):
    """A Ricker wavelet."""
    since = (rig.sent_s(bearing_deg) - at_s) / width_s
    rig.samples += peak * (1 - 2 * since**2) * np.exp(-np.minimum(since**2, 50))
    return rig


def make_diffuse(rig, dimensions):
    """Make the noise come from all round the horizon, or from every direction."""
    apart_m = np.linalg.norm(rig.positions_m[:, None] - rig.positions_m, axis=2)
    spectra = np.fft.rfft(rig.samples, axis=0)
    for first in range(0, len(spectra), 16):
        turns = first / rig.seconds / SPEED_MPS * apart_m
        coherence = j0(2 * np.pi * turns) if dimensions == 2 else np.sinc(2 * turns)
        root = np.linalg.cholesky(coherence + 1e-3 * np.eye(len(apart_m)))
        spectra[first : first + 16] = spectra[first : first + 16] @ root.T
    rig.samples = np.fft.irfft(spectra, axis=0)
    return rig
