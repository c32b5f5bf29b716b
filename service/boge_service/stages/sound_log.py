"""What each numbered sound was, since a shape may rest on one that is no longer heard."""

from collections import OrderedDict
from collections.abc import Sequence
from typing import Literal

import numpy as np

from boge.estimation.online.records import Arrival
from boge.signal.steering import Looks
from boge.typing import Floats
from boge_service.messages import UsedSound, Window

# Far more than one fit holds. Those that are neither heard nor used for longest go first.
_MOST_SOUNDS = 1024


class SoundLog:
    """The kind and the band of the sounds of recent windows, by number."""

    def __init__(self) -> None:
        self._known: OrderedDict[int, tuple[Literal["line", "band", "transient"], float, float]]
        self._known = OrderedDict()

    def add(self, window: Window) -> None:
        """Note a window's sounds."""
        for tone in (*window.tones, *window.faint_tones):
            self._known[tone.line] = "line", tone.frequency_hz, tone.frequency_hz
            self._known.move_to_end(tone.line)
        for each in window.delays:
            self._known[each.sound] = each.kind, each.low_hz, each.high_hz
            self._known.move_to_end(each.sound)
        while len(self._known) > _MOST_SOUNDS:
            self._known.popitem(last=False)

    def used(self, arrivals: Sequence[Arrival]) -> tuple[UsedSound, ...]:
        """One for each sound and source among an estimate's arrivals, in order of source."""
        sounds = {}
        for each in arrivals:
            if each.sound in self._known:
                self._known.move_to_end(each.sound)
                kind, low_hz, high_hz = self._known[each.sound]
                sounds[each.source, low_hz, each.sound] = UsedSound(
                    kind=kind,
                    low_hz=low_hz,
                    high_hz=high_hz,
                    source=each.source,
                    bearing_deg=each.bearing_deg,
                )
        return tuple(sounds[key] for key in sorted(sounds))

    def looks(self, arrivals: Sequence[Arrival]) -> tuple[Looks, Floats]:
        """A look at each arrival, and its frequency: for a band or a transient, the middle one."""
        known = [each for each in arrivals if each.sound in self._known]
        frequencies_hz = np.array([sum(self._known[each.sound][1:]) / 2 for each in known])
        looks = Looks.towards(
            np.array([each.bearing_deg for each in known]),
            np.array([each.phase_speed_mps for each in known]) / frequencies_hz,
            np.array([each.inverse_range_per_m for each in known]),
            np.array([each.elevation_deg for each in known]),
        )
        return looks, frequencies_hz
