"""A tracker and the periodic BOGE run, together: all that turns sounds into shapes."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from boge.array import Array
from boge.estimation.online.budget import Allowance
from boge.estimation.online.corrections import ChannelCorrections
from boge.estimation.online.fixed.tracker import FixedTracker, StoredEvidence
from boge.estimation.online.locating_follower import LocatingFollower
from boge.estimation.online.paper_follower import PaperFollower
from boge.estimation.online.periodic_boge import PeriodicBoge
from boge.estimation.online.records import Estimate, Opinion, Sounds, Step
from boge.estimation.online.shape_tracker import ShapeTracker
from boge.estimation.source_tracks import SourceTracks
from boge.frontend.sounds import Miswiring
from boge.geometry.nominal import nominal_shape
from boge.typing import Sector

# A rotation shows once it fills a snapshot, which is two hops long and may have just begun.
_UNNOTICED_HOPS = 3.5


@dataclass(frozen=True)
class Schedule:
    """How the shape is sought, and how often afresh."""

    method: Literal["joint", "paper"] = "joint"
    period_s: float = 2.0
    overlap: float = 0.3
    allowance: Allowance = field(default_factory=Allowance)


class Calibrator:
    """Feed it readings through `navigator`, and call `update` at every row."""

    def __init__(
        self,
        array: Array,
        sector_deg: Sector | None,
        schedule: Schedule,
        restored: Estimate | None = None,
        evidence: StoredEvidence | None = None,
    ) -> None:
        paper, period_s = schedule.method == "paper", schedule.period_s
        allowance = schedule.allowance.for_array(array.elements)
        self._tracker: ShapeTracker | FixedTracker
        if array.motion == "fixed":
            self._tracker = FixedTracker(array, sector_deg, period_s, restored, evidence, allowance)
        else:
            tracks = SourceTracks(array.sound_speed_mps)
            follower = PaperFollower() if paper else LocatingFollower(period_s, tracks, allowance)
            self._tracker = ShapeTracker(array, sector_deg, follower, restored, tracks)
        self._channels = ChannelCorrections(array)
        self._miswiring: Miswiring | None = None
        self._nominal = nominal_shape(array)
        self.navigator = self._tracker.navigator
        self.boge = PeriodicBoge(array, sector_deg, period_s, schedule.overlap, whole=paper)
        self.opinion = Opinion()
        """BOGE's, as of the last update."""

    @property
    def evidence(self) -> StoredEvidence | None:
        """What a fixed array's next run should start from."""
        return self._tracker.stored if isinstance(self._tracker, FixedTracker) else None

    def update(
        self, time_s: float, sounds: Sounds, quiet_reason: str, miswiring: Miswiring | None = None
    ) -> Step:
        """The estimate for `time_s`, if there is a new one."""
        if miswiring and miswiring.rotated:
            if isinstance(self._tracker, ShapeTracker) and miswiring != self._miswiring:
                self._tracker.retract(time_s - _UNNOTICED_HOPS * sounds.hop_s)
            sounds, quiet_reason = Sounds(hop_s=sounds.hop_s), miswiring.reason
        self._miswiring = miswiring
        sounds = self._channels.levelled(sounds, time_s)
        self.opinion = self.boge.consulted(
            self.navigator, self._channels.aligned(sounds), time_s
        ).opinion
        step = self._tracker.update(time_s, replace(sounds, opinion=self.opinion), quiet_reason)
        step = self._channels.completed(self.boge.reviewed(step))
        if (
            miswiring
            and miswiring.rotated
            and step.estimate
            and step.estimate.status == "calibrated"
        ):
            step = replace(step, estimate=self._withdrawn(step.estimate, miswiring.reason))
        if miswiring and step.estimate and miswiring.reason not in step.estimate.reason:
            reason = "; ".join(filter(None, [miswiring.reason, step.estimate.reason]))
            return replace(step, estimate=replace(step.estimate, reason=reason))
        return step

    def _withdrawn(self, estimate: Estimate, reason: str) -> Estimate:
        """A fixed array's evidence may have been gathered through the same wrong channels."""
        nominal_m, sigma_m = self._nominal
        sigma_m = np.hypot(sigma_m, np.linalg.norm(estimate.positions_m - nominal_m, axis=1))
        return replace(estimate.widened(sigma_m), status="held", reason=reason, arrivals=())

    def restart(self) -> None:
        """After a break of unknown length."""
        self._tracker.restart()
        self.boge.restart()
