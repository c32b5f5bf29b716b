"""What `--beam` asks for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from boge.errors import InputError

MOST_BEAMS = 64
_BEARING = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))°?", re.ASCII)
_TRACK = re.compile(r"track:0*([1-9]\d{0,17})", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class BearingBeam:
    """Level, and focused far away."""

    bearing_deg: float

    @property
    def file(self) -> str:
        """Its name in the results."""
        return f"beam-{self.bearing_deg:g}.wav"


@dataclass(frozen=True)
class TrackBeam:
    """Follows a contact."""

    track: int

    @property
    def file(self) -> str:
        """Its name in the results."""
        return f"beam-track-{self.track}.wav"


Beam: TypeAlias = BearingBeam | TrackBeam


def parse_beams(texts: Sequence[str]) -> list[Beam]:
    """Each beam once, in order."""
    beams = list(dict.fromkeys(map(_parse, texts)))
    if len(beams) > MOST_BEAMS:
        raise InputError(f"--beam is given {len(beams)} times; the most in one run is {MOST_BEAMS}")
    return beams


def _parse(text: str) -> Beam:
    if track := _TRACK.fullmatch(text.strip()):
        return TrackBeam(int(track[1]))
    if (bearing := _BEARING.fullmatch(text.strip())) and abs(float(bearing[1])) <= 360:
        # To a thousandth of a degree, as peaks are.
        return BearingBeam(round(float(bearing[1]) % 360, 3) % 360)
    raise InputError(
        f"--beam {text!r:.60} is neither a bearing from 0 to 360, as in --beam 37.5, nor a track "
        "number from contacts.csv, as in --beam track:3"
    )
