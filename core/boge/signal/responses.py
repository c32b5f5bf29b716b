"""How each channel differs from an ideal one: by a gain, a phase and a delay.

A channel turns the pressure P(f) into 10^(g/20) exp(j(θ - 2πfτ)) P(f).
"""

from dataclasses import dataclass, replace

import numpy as np

from boge.array import Array
from boge.typing import Complexes, Floats

KEYS = ("channel_gains_db", "channel_phases_deg", "channel_delays_s")


@dataclass(frozen=True, eq=False)
class Responses:
    """Each field is (elements,)."""

    gains_db: Floats
    phases_deg: Floats
    """A lead, the same at every frequency."""
    delays_s: Floats
    """How late a sound appears."""

    @classmethod
    def ideal(cls, elements: int) -> "Responses":
        """Of channels that are all alike."""
        return cls(*np.zeros((3, elements)))

    @classmethod
    def known(cls, array: Array) -> "Responses":
        """As the array states them."""
        stated = array.channel_gains_db, array.channel_phases_deg, array.channel_delays_s
        return cls(*(np.zeros(array.elements) + (each or 0.0) for each in stated))

    def __add__(self, other: "Responses") -> "Responses":
        return Responses(
            self.gains_db + other.gains_db,
            self.phases_deg + other.phases_deg,
            self.delays_s + other.delays_s,
        )

    def listed(self) -> dict[str, list[float]]:
        """Under the names that the array, the state and the `geometry` message give them."""
        values = self.gains_db, self.phases_deg, self.delays_s
        return {key: each.tolist() for key, each in zip(KEYS, values, strict=True)}

    @property
    def shifts_phase(self) -> bool:
        """Whether any channel has a phase or a delay."""
        return bool(self.phases_deg.any() or self.delays_s.any())

    @property
    def scales(self) -> Floats:
        """What undoes the gains."""
        return np.asarray(10 ** (self.gains_db / -20))

    def without_gains(self) -> "Responses":
        """The phases and delays alone."""
        return replace(self, gains_db=np.zeros(len(self.gains_db)))

    def turns(self, frequencies_hz: Floats) -> Complexes:
        """(frequencies, elements): what undoes the phases and delays."""
        lags_rad = 2 * np.pi * np.outer(frequencies_hz, self.delays_s) - np.radians(self.phases_deg)
        return np.asarray(np.exp(1j * lags_rad), np.complex64)
