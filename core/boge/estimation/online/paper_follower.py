"""`method="paper"`, running: BOGE afresh each period, with nothing in between."""

from boge.estimation.online.records import Sounds, Step
from boge.estimation.task import Task


class PaperFollower:
    """Publishes the shape of each periodic BOGE run, which comes with the sounds."""

    def step(self, task: Task, sounds: Sounds, time_s: float) -> Step:
        """The newest run's shape, or its objection."""
        opinion = sounds.opinion
        if opinion.estimate is None:
            return Step(objection=opinion.objection, outcome="held" if opinion.new else "")
        return Step(opinion.estimate, outcome="replaced") if opinion.new else Step()

    def resume(self, time_s: float, scale: float) -> Step:
        """It leaves nothing unfinished."""
        return Step()

    def forget(self) -> None:
        """It keeps nothing."""
