"""What the front end listens for, and with what."""

from collections.abc import Sequence
from dataclasses import dataclass

from boge.array import Array
from boge.typing import Sector


@dataclass(frozen=True)
class FrontEndSettings:
    """With no `tones_hz`, every line is wanted."""

    array: Array
    tones_hz: Sequence[float] = ()
    sector_deg: Sector | None = None
    channels: Sequence[int] | None = None
    """The input channel of each element, for advice on wrong wiring."""
