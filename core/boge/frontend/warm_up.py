"""Made-up sound, so that every kernel of the front end is loaded before real sound comes."""

import itertools

import numpy as np

from boge.array import Array, Reference
from boge.frontend.channel_health import ChannelHealth
from boge.frontend.front_end import FrontEnd
from boge.frontend.settings import FrontEndSettings

_ELEMENTS, _RATE_HZ, _SAMPLES = 8, 2000.0, 1200


def warm_up() -> None:
    """Hear a configured tone's bin, one broadband source and one snap."""
    references = [Reference(element, (element, 0.0)) for element in (0, _ELEMENTS - 1)]
    settings = FrontEndSettings(Array(np.ones(_ELEMENTS - 1), references), [300.0])
    front_end = FrontEnd(settings, _RATE_HZ, ChannelHealth(_ELEMENTS), itertools.count())
    sent, *noise = np.random.default_rng(0).standard_normal((_ELEMENTS + 1, _SAMPLES))
    samples = np.column_stack([np.roll(sent, late) + 0.3 * own for late, own in enumerate(noise)])
    samples[_SAMPLES // 2, 0] = 100.0
    for _ in front_end.ring.fill(0, samples):
        front_end.listen()
