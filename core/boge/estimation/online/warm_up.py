"""A made-up calibration, so that every kernel is loaded before real sound comes."""

from collections.abc import Callable

import numpy as np

from boge.array import Array, Reference
from boge.conventions import wavenumber
from boge.estimation.online.joint_follower import JointFollower
from boge.estimation.online.paper_follower import PaperFollower
from boge.estimation.online.periodic_boge import PeriodicBoge
from boge.estimation.online.records import LineSnapshots, Sounds
from boge.estimation.online.shape_tracker import ShapeTracker

_TONE_HZ = 500.0


def warm_up(follower: Callable[[], JointFollower | PaperFollower]) -> None:
    """Follow two small bent arrays: BOGE takes one whole, and the other in sub-arrays."""
    generator = np.random.default_rng(0)
    for elements in (12, 48):
        links = np.exp(0.2j * np.sin(np.linspace(0, 5, elements - 1)))
        plan = np.cumsum([0j, *links])[:, None].view(float)
        references = [Reference(each, plan[each]) for each in (0, elements // 2, elements - 1)]
        array = Array(np.ones(elements - 1), references)
        noise = 0.05 * generator.standard_normal((elements, 8)).view(complex)
        snapshots = np.exp(1j * wavenumber(_TONE_HZ, array.sound_speed_mps) * plan[:, 1:]) + noise
        boge = PeriodicBoge(array, None, 0.0, 0.3)
        tracker = ShapeTracker(array, None, follower())
        for count in (3, 4):
            times_s = 0.2 * np.arange(count)
            line = LineSnapshots(
                0, _TONE_HZ, snapshots[:, :count], times_s, np.full(elements, 0.005)
            )
            tracker.update(0.2 * count, boge.consulted(tracker.navigator, Sounds([line]), 0.0), "")
