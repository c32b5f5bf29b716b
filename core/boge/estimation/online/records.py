"""What goes into a running calibration, and what comes out."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from boge.fit import shape_sigma_within
from boge.frontend.sounds import Delays, Tone, corrected_line
from boge.signal.clock import SampleClock
from boge.signal.hop import HOP_S
from boge.signal.responses import Responses
from boge.typing import Complexes, Floats


@dataclass(frozen=True, eq=False)
class LineSnapshots:
    """One spectral line's recent snapshots."""

    name: int
    frequency_hz: float
    snapshots: Complexes
    """(elements, n), oldest first. Rows of unusable elements are zero."""
    times_s: Floats
    """(n,): the middle of each snapshot."""
    noise_power: Floats
    """(elements,): E|noise|² in one snapshot."""
    subspace: Complexes | None = None
    """(elements, sources): the front end's signal subspace of the newest snapshots."""


@dataclass(frozen=True, eq=False)
class Opinion:
    """What the last periodic BOGE run made of the sound."""

    estimate: "Estimate | None" = None
    objection: str = ""
    """Why there is no estimate."""
    new: bool = False
    """It is from this very moment's sound."""
    disputed: bool = False
    """It contradicts the shape in force, so a wide search is wanted now."""


@dataclass(frozen=True, eq=False)
class Sounds:
    """All that can be heard at one moment."""

    lines: Sequence[LineSnapshots] = ()
    """The strongest first."""
    delays: Sequence[tuple[float, Delays]] = ()
    """Bands and transients, each with the time at which it held."""
    hop_s: float = HOP_S
    """Between snapshots."""
    opinion: Opinion = field(default_factory=Opinion)

    @classmethod
    def of(
        cls, tones: Sequence[Tone], delays: Sequence[Delays], clock: SampleClock, hop_s: float
    ) -> "Sounds":
        """What the front end gave, in this clock's time."""
        lines = [
            LineSnapshots(
                tone.line,
                tone.frequency_hz,
                tone.snapshots,
                clock.time_s(tone.snapshot_samples),
                tone.noise_power,
                tone.subspace,
            )
            for tone in tones
        ]
        return cls(lines, [(clock.time_s(each.sample), each) for each in delays], hop_s)

    @property
    def scale(self) -> float:
        """How many times as long as on an array of the usual size everything takes."""
        return max(self.hop_s / HOP_S, 1.0)

    def since(self, time_s: float) -> "Sounds":
        """Without the bands and transients up to this time, which windows repeat."""
        return replace(self, delays=[each for each in self.delays if each[0] > time_s])

    def only(self, names: Container[int]) -> "Sounds":
        """Without any other sounds."""
        lines = [each for each in self.lines if each.name in names]
        return replace(self, lines=lines, delays=[e for e in self.delays if e[1].sound in names])

    def disputing(self, disputed: bool) -> "Sounds":
        """With BOGE's dispute, which may have come while a search was running."""
        return replace(self, opinion=replace(self.opinion, disputed=disputed))

    def corrected(self, responses: Responses) -> "Sounds":
        """With these channel errors taken out."""
        return replace(
            self,
            lines=[corrected_line(each, responses) for each in self.lines],
            delays=[(time_s, each.corrected(responses)) for time_s, each in self.delays],
        )

    def __bool__(self) -> bool:
        return bool(self.lines or self.delays)

    @property
    def newest_s(self) -> float:
        """The time of the newest measurement."""
        times_s = [float(line.times_s[-1]) for line in self.lines]
        return max(times_s + [time_s for time_s, _ in self.delays])


@dataclass(frozen=True)
class Arrival:
    """Where one sound comes from."""

    sound: int
    source: int
    """Sounds from one source share this number."""
    bearing_deg: float
    inverse_range_per_m: float
    """From the centroid of the elements. 0 for a plane wave."""
    phase_speed_mps: float
    name: str | None = None
    """Of the known source that it is."""
    elevation_deg: float = 0.0
    """Above the level, from the centroid. The range is the slant range."""
    bearing_sigma_deg: float = math.inf
    """The posterior's, with the array's orientation. A sigma that is not known is infinite."""
    elevation_sigma_deg: float = math.inf
    inverse_range_sigma_per_m: float = math.inf


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """The shape at one moment."""

    status: Literal["nominal", "calibrated", "held"]
    reason: str
    positions_m: Floats
    sigma_m: Floats
    arrivals: tuple[Arrival, ...] = ()
    earlier: tuple[Arrival, ...] = ()
    """Of sounds that the shape rests on, but that the newest look did not have."""
    ambiguous: bool = False
    rejected_references: tuple[int, ...] = ()
    residual: float = 0.0
    """The share of the wavefronts' power that the shape leaves unexplained."""
    responses: Responses | None = None
    """What was found of the channels, beyond what the array states."""
    validation: float | None = None
    """How far the evidence misses what the rest of it predicts, over what sigma expects."""
    shape_sigma_m: float = math.nan
    """As in `Fit`."""

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "shape_sigma_m", shape_sigma_within(self.shape_sigma_m, self.sigma_m)
        )

    def widened(self, sigma_m: Floats) -> "Estimate":
        """With another sigma, whose growth is taken to be all in the shape."""
        growth_m2 = max(float(np.mean(sigma_m**2 - self.sigma_m**2)), 0.0)
        shape_sigma_m = math.sqrt(self.shape_sigma_m**2 + growth_m2)
        return replace(self, sigma_m=sigma_m, shape_sigma_m=shape_sigma_m)


@dataclass(frozen=True, eq=False)
class Rejected:
    """The best shape of a search that ended held, although it explains the sound."""

    positions_m: Floats
    source: Floats
    """The row of its first source."""
    variance_m2: float
    """The mean that it claims."""
    sounds: frozenset[int]
    sources: int
    sporadic: bool
    wrong_settings: bool
    """Other settings explain more."""


@dataclass(frozen=True, eq=False)
class Step:
    """What one look at the sound came to."""

    estimate: Estimate | None = None
    """Only where the sound supports one."""
    objection: str = ""
    """Why the sound supports none. Empty if there was merely nothing new to hear."""
    outcome: Literal["", "replaced", "confirmed", "held"] = ""
    """Of the full run, if there was one."""
    sporadic: bool = False
    """The estimate rests on transients alone."""
    searching: bool = False
    """A full run has had a slice of work, and is not finished."""
    rejected: Rejected | None = None
    moved: bool = False
    """A fixed array was found to have moved."""
