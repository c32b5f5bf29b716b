"""Looks that miss a fixed array's shape, and what they come to on their own."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from boge.estimation.online.fixed.adjustment import Adjustment, adjusted, searched
from boge.estimation.online.fixed.evidence import OPEN_HOPS
from boge.estimation.online.fixed.key_frames import KeyFrame
from boge.estimation.online.fixed.movement import (
    ShapeTest,
    differ,
    line_has_changed,
)
from boge.estimation.online.fixed.starts import Start
from boge.estimation.online.records import Estimate
from boge.estimation.task import Task
from boge.estimation.work import Job

SUSPECT_HOPS = 2
"""A misfit is searched once it is this old, which lets a stray look pass."""


@dataclass(frozen=True, eq=False)
class Finding:
    """What the newest looks come to on their own."""

    frames: Sequence[KeyFrame]
    rival: Adjustment | None = None
    """None if they give the standing shape, or no shape."""
    sure: bool = False
    """A source that was in the fit shows the change."""
    better: Sequence[Start] = ()
    """Shapes that fit the old sound as well as the new."""


@dataclass(eq=False)
class Suspicion:
    """Since a look first missed the shape. Looks wait here, apart from the evidence."""

    first_hop: int
    last_hop: int
    """Of the looks that missed."""
    premature: bool = False
    """The shape had fallen behind the evidence, so it may be at fault rather than the cable."""
    accusers: set[int] = field(default_factory=set)
    frames: list[KeyFrame] = field(default_factory=list)
    rival: Adjustment | None = None
    """The other shape that the waiting looks come to."""
    rival_test: ShapeTest | None = None
    searched_hop: int = -1
    fitted_hop: int = -OPEN_HOPS
    """Of the last look since then that did fit the shape."""
    job: Job[Finding] | None = None

    def waits_for_work(self, hop: int) -> bool:
        """Whether a verdict is due, but the budget has delayed it."""
        return bool(self.job) or (self.premature and hop - self.first_hop >= SUSPECT_HOPS)


def investigated(
    task: Task, standing: Adjustment, waiting: Sequence[KeyFrame], generator: np.random.Generator
) -> Finding:
    """Fit the newest frame of each sound, and compare that shape with the standing one."""
    by_age = sorted(waiting, key=lambda frame: frame.hop)
    frames = list({frame.mean.sound: frame for frame in by_age}.values())
    rival = adjusted(task, frames, standing.starts[:1])
    # The water bends wavefronts a little too. A search would only find distant shapes to match.
    if not (rival and rival.fits_closely):
        rival = adjusted(task, frames, [standing.starts[0], *searched(task, frames, generator)])
    if rival and line_has_changed(standing, rival):
        # A few looks leave much of a free cable unseen, so neither shape need fit the other's.
        if task.cable.free and (both := _one_shape(task, standing, rival)):
            return Finding(frames, better=both.starts)
        return Finding(frames, rival, sure=True)
    if rival is None or not rival.explained or not differ(standing, rival):
        return Finding(frames)
    # If the old sound fits the new shape too, the old fit had only chosen the wrong one.
    old = adjusted(task, standing.frames, rival.starts[:1])
    if old is None or len(old.explained) < len(standing.explained) or differ(old, rival):
        return Finding(frames, rival)
    return Finding(frames, better=old.starts)


def _one_shape(task: Task, standing: Adjustment, rival: Adjustment) -> Adjustment | None:
    """A close fit to the old frames and the new together, if there is one."""
    both = adjusted(task, [*standing.frames, *rival.frames], [standing.starts[0], rival.starts[0]])
    return both if both and both.fits_closely else None


def in_doubt(estimate: Estimate, rival: Adjustment) -> Estimate:
    """The standing shape, with a sigma that covers the other."""
    apart_m2 = np.sum((rival.verdict.positions_m - estimate.positions_m) ** 2, axis=1)
    return replace(
        estimate.widened(np.sqrt(estimate.sigma_m**2 + rival.sigma_m**2 + apart_m2)),
        status="held",
        reason="the array may have moved: the newest sound fits another shape",
        arrivals=(),
    )
