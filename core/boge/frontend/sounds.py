"""What the front end hears: lines as snapshots, and broadband sound as delays along the cable."""

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from boge.signal.responses import Responses
from boge.typing import Complexes, Floats

Line = TypeVar("Line", bound=Any)


@dataclass(frozen=True, eq=False, kw_only=True)
class Tone:
    """One spectral line's recent snapshots, and the signal subspace of their covariance.

    Rows of unusable elements are zero, and reversed channels are already flipped.
    """

    line: int
    """Names the line for as long as it is followed."""
    frequency_hz: float
    """As measured."""
    snapshots: Complexes
    """(elements, n), oldest first: the last 20 hops, each two hops long.

    A channel A cos(2πft + φ) gives A exp(j(2πf t_mid + φ)). The noise of neighbours is correlated
    by 1/6, and that of others not at all.
    """
    snapshot_samples: NDArray[np.int64]
    """(n,): the sample at the middle of each snapshot."""
    noise_power: Floats
    """(elements,): E|noise|² in one snapshot, from the spectrum beside the line."""
    subspace: Complexes
    """(elements, sources): orthonormal signal eigenvectors of the newest snapshots."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Delays:
    """When one source's broadband sound reaches each element."""

    sound: int
    """Names a band for as long as it is followed, or one transient. No line has the same number."""
    kind: Literal["band", "transient"]
    sample: int
    """When the delays held."""
    delays_s: Floats
    """(elements,), about their mean. Nearer the source is earlier. NaN where not measured."""
    sigma_s: Floats
    """(elements,): their standard errors."""
    low_hz: float
    high_hz: float
    """The band that holds most of what is known of the delays."""
    centre_hz: float
    """The rms frequency of the sound, weighted as in the estimate."""
    outright: bool
    """False if the band is so narrow that a delay may be out by whole periods of `centre_hz`."""
    persistent: float = 0.0
    """The share of the delays' variance that is not noise, and will not average away."""
    snr: float
    """On one element, within the band."""
    power: float
    """On one element, as the squared amplitude of a tone of the same power."""

    def corrected(self, responses: Responses) -> "Delays":
        """With these channel errors taken out. A phase acts as a delay at the band's centre."""
        errors_s = responses.delays_s - responses.phases_deg / (360 * self.centre_hz)
        return replace(self, delays_s=self.delays_s - (errors_s - errors_s.mean()))


@dataclass(frozen=True)
class Miswiring:
    """Channels that are not in the order of the elements."""

    reason: str
    """The fault and its cure, in words."""
    rotated: bool
    """All are out of place, so no sound can be used. Otherwise the few that are, are left out."""


def corrected_line(line: Line, responses: Responses) -> Line:
    """A `Tone`, or a record with its fields, with these channel errors taken out."""
    scales = responses.scales
    factors = scales.astype(np.float32) * responses.turns(np.array([line.frequency_hz]))[0]
    subspace = line.subspace
    if subspace is not None and subspace.size:
        subspace = np.linalg.qr(subspace * factors[:, None])[0] * (subspace != 0)
    snapshots, noise_power = line.snapshots * factors[:, None], line.noise_power * scales**2
    return replace(line, snapshots=snapshots, noise_power=noise_power, subspace=subspace)
