"""What the stages say to each other. Time is the sender's sample count throughout.

Frame, Reading -> ingest -> Block, Reading -> subspace -> Window -> calibration -> Geometry
                                              Window, Geometry -> publisher -> Output
"""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from boge.estimation.online.records import Arrival
from boge.fit import shape_sigma_within
from boge.frontend.sounds import Delays, Miswiring, Tone
from boge.signal.array_gain import ArrayGain
from boge.signal.hop import HOP_S
from boge.signal.responses import Responses
from boge.typing import Complexes, Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Frame:
    """Samples as a feed or a recording gave them."""

    first_sample: int
    samples: NDArray[Any]
    """(time steps, channels), in the sender's type and channel order."""
    sample_rate_hz: float
    time_ns: int | None = None
    """Unix time of the first sample, if the sender states it."""
    arrival_ns: int = 0
    """When the service received it, for latency alone. 0 for recordings."""


@dataclass(frozen=True, kw_only=True)
class ReferenceFix:
    """Where an element was at one sample."""

    element: int
    position_m: tuple[float, float, float]
    sigma_m: float
    sample: int


@dataclass(frozen=True, kw_only=True)
class HeadingFix:
    """The bearing from element `link` to element `link + 1` at one sample."""

    link: int
    heading_deg: float
    sigma_deg: float
    sample: int


@dataclass(frozen=True, kw_only=True)
class DepthFix:
    """How far below z = 0 an element was at one sample."""

    element: int
    depth_m: float
    sigma_m: float
    sample: int


@dataclass(frozen=True, kw_only=True)
class SourceFix:
    """Where something that makes sound was at one sample: a shot, or a point of a track."""

    source: str
    position_m: tuple[float, float, float]
    sigma_m: float
    sample: int


Reading: TypeAlias = ReferenceFix | HeadingFix | DepthFix | SourceFix
READING_TOPICS: dict[type, str] = {
    ReferenceFix: "reference",
    HeadingFix: "heading",
    DepthFix: "depth",
    SourceFix: "source",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Block:
    """Validated samples, in order. A gap shows as a jump in `first_sample`."""

    first_sample: int
    samples: NDArray[np.float32]
    """(time steps, elements), in element order. May hold NaN."""
    sample_rate_hz: float
    epoch: int = 0
    """Changes when the sender restarts its count; counts of two epochs do not compare."""
    time_ns: int | None = None
    arrival_ns: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Band:
    """The newest snapshot at a few frequencies of the broadband row. They differ each time."""

    frequencies_hz: Floats
    snapshots: Complexes
    """(frequencies, elements), with the channels' levels evened out. Unusable ones are zero."""
    sample: int
    """At the middle of the snapshots."""
    bins: float
    """The band's width over a snapshot's noise bandwidth."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Window:
    """The newest view of the sound field. Each stands alone, so a slow reader may skip some."""

    end_sample: int
    sample_rate_hz: float
    tones: tuple[Tone, ...]
    """The lines that are present now, strongest first. Never hum. Empty in silence."""
    excluded: tuple[int, ...]
    """Elements left out, configured and detected."""
    readings: tuple[Reading, ...] = ()
    """Those of the last few seconds, and each sensor's newest. Oldest first."""
    quiet_reason: str = ""
    """Why `tones` is empty, for when `delays` holds nothing new either."""
    delays: tuple[Delays, ...] = ()
    """The bands that are present now, and the transients of the last few seconds, oldest first."""
    hop_s: float = HOP_S
    """Between snapshots. On a large array it spans several windows, which repeat the sound."""
    faint_tones: tuple[Tone, ...] = ()
    """For a fixed array's calibration alone: configured tones that only minutes of sound show."""
    band: Band | None = None
    miswiring: Miswiring | None = None
    epoch: int = 0
    time_ns: int | None = None
    """Unix time of `end_sample`, if known."""
    arrival_ns: int = 0
    """Of the frame that completed this window."""


@dataclass(frozen=True, kw_only=True)
class UsedSound:
    """A sound that a shape rests on. A line's band is its one frequency."""

    kind: Literal["line", "band", "transient"]
    low_hz: float
    high_hz: float
    source: int
    bearing_deg: float

    def published(self) -> dict[str, Any]:
        """As it stands in the `geometry` and `status` messages."""
        low_hz, high_hz = round(float(self.low_hz), 3), round(float(self.high_hz), 3)
        band = {"low_hz": low_hz, "high_hz": high_hz}
        return {
            "kind": self.kind,
            **({"frequency_hz": low_hz} if self.kind == "line" else band),
            "source": int(self.source),
            "bearing_deg": round(float(self.bearing_deg), 3) % 360.0,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Geometry:
    """The shape in force, and how far to trust it."""

    version: int
    end_sample: int
    status: Literal["nominal", "calibrated", "held"]
    reason: str
    positions_m: Floats
    sigma_m: Floats
    excluded: tuple[int, ...] = ()
    tones_hz: tuple[float, ...] = ()
    focus: tuple[Arrival, ...] = ()
    """Where each sound comes from, to focus rows on. A line with two sources appears twice."""
    sounds: tuple[UsedSound, ...] = ()
    ambiguous: bool = False
    """The mirror image of this shape fits as well."""
    rejected_references: tuple[int, ...] = ()
    responses: Responses | None = None
    """What was found of the channels, beyond what the array states."""
    shape_sigma_m: float = float("nan")
    """As in `boge.Fit`."""
    gain: ArrayGain | None = None
    """None until the calibration stage has rated the shape."""

    def published_gain(self) -> dict[str, float | None]:
        """As it stands in the `geometry` and `status` messages."""
        gain = self.gain
        return {
            "shape_gain_db": round(gain.gain_db, 2) if gain else None,
            "shape_loss_db": round(gain.loss_db, 3) if gain else None,
            "gain_frequency_hz": round(gain.frequency_hz, 1) if gain else None,
        }

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "shape_sigma_m", shape_sigma_within(self.shape_sigma_m, self.sigma_m)
        )


@dataclass(frozen=True, eq=False)
class Output:
    """One published message: its topic and a map of plain Python values."""

    topic: Literal["geometry", "bearings", "status"]
    body: dict[str, Any]
    arrival_ns: int = 0


Message: TypeAlias = Frame | Reading | Block | Window | Geometry | Output
