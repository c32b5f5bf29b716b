"""A moving array's tracker, fed one hop at a time."""

import numpy as np

from boge.estimation.online.joint_follower import JointFollower
from boge.estimation.online.records import LineSnapshots, Sounds
from boge.estimation.online.shape_tracker import ShapeTracker
from boge_tools.simulator.snapshots import complex_noise

HOP_S = 0.2


class Listening:
    """Feeds a tracker one snapshot a hop, and keeps what it says."""

    def __init__(self, cable, follower=None, restored=None, snr_db=20.0, **array):
        self.cable, self.noise = cable, 10 ** (-snr_db / 10)
        follower = follower or JointFollower(2.0)
        self.tracker = ShapeTracker(cable.array(**array), (300, 60), follower, restored)
        self.time_s, self.history, self.outcomes, self.estimate = 0.0, [], [], None

    def run(self, seconds, field=lambda cable, time_s: cable.field()):
        estimates = []
        for _ in range(round(seconds / HOP_S)):
            self.time_s += HOP_S
            step = self.tracker.update(self.time_s, Sounds(self._lines(field)), "quiet")
            self.outcomes += [step.outcome] if step.outcome else []
            estimates += [step.estimate] if step.estimate else []
        self.estimate = estimates[-1] if estimates else self.estimate
        return estimates

    def _lines(self, field):
        if field is None:
            self.history = []
            return []
        values = field(self.cable, self.time_s)
        heard = values + np.sqrt(self.noise) * complex_noise(self.cable.rng, len(values))
        self.history = [*self.history[-19:], (self.time_s, heard)]
        times_s, snapshots = map(np.array, zip(*self.history, strict=True))
        return [LineSnapshots(0, 500.0, snapshots.T, times_s, np.full(len(values), self.noise))]
