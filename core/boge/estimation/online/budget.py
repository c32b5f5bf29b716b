"""How much work the searches may do for each second of input, and when they are worth repeating."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

from boge.estimation.measurements.survey import Survey
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.work import Job

SEARCHING = "the search for the shape is still running"

# Each search that changes nothing lengthens the wait for the next by this factor.
_GROWTH = 1.5
# A sound has changed once its phase noise falls to this share, which doubles its information.
_CLEARER = 0.7
# With no shape, a search starts again on newer sound after this long, and then after twice it.
_PATIENCE_S = 20.0
_USUAL_ELEMENTS = 256


@dataclass(frozen=True)
class Allowance:
    """In the units of `boge.estimation.work`."""

    rate: float = 150.0
    """Earned by each second of input: about a seventh of a core."""
    most: float = 2000.0
    """That can be saved up or owed, and that there is at the start."""
    routine: float = 100.0
    """The slice in one hop while a shape is tracked: about half of the hop."""
    urgent: float = 600.0
    """The slice while there is none, or it is in doubt."""

    def for_array(self, elements: int) -> "Allowance":
        """A search on a long array costs more, so that array starts with more in hand."""
        return replace(self, most=self.most * max(elements / _USUAL_ELEMENTS, 1.0))


UNLIMITED = Allowance(0.0, math.inf, math.inf, math.inf)
"""Every search is finished in the hop that begins it."""


_lifted = ContextVar("lifted", default=False)


@contextmanager
def budgets_lifted() -> Iterator[None]:
    """Meanwhile, a job's slice is all that can be saved up: no more sound waits for it."""
    token = _lifted.set(True)
    try:
        yield
    finally:
        _lifted.reset(token)


class Budget:
    """A token bucket of work. A search that finds it empty waits, and loses nothing."""

    def __init__(self, allowance: Allowance) -> None:
        self._allowance, self._credit = allowance, allowance.most
        self._time_s, self._patience_s = math.inf, _PATIENCE_S
        self._first = True

    def finishes(self, job: Job[Any], time_s: float, urgent: bool, lost: bool = False) -> bool:
        """Give a job its slice for this hop, and say whether it is done.

        The first job, and one for a shape just `lost`, may run up a debt that later input pays off.
        """
        allowance = self._allowance
        earned = allowance.rate * max(time_s - self._time_s, 0.0)
        self._credit, self._time_s = min(self._credit + earned, allowance.most), time_s
        spare = self._credit + (allowance.most if lost or self._first else 0.0)
        work = min(spare, allowance.urgent if urgent else allowance.routine)
        if self.is_lifted:
            job.run(allowance.most)
        elif work > 0:
            self._credit -= job.run(work)
        if job.done:
            self._patience_s, self._first = _PATIENCE_S, False
        return job.done

    @property
    def is_lifted(self) -> bool:
        """Whether the input has ended."""
        return _lifted.get()

    @property
    def is_short(self) -> bool:
        """Whether under half of what can be saved is in hand."""
        return self._credit < self._allowance.most / 2

    def gives_up(self, running_s: float) -> bool:
        """Whether a search has run for so long that what made it hard may have passed."""
        if running_s < self._patience_s:
            return False
        self._patience_s *= 2
        return True


class BackOff:
    """Stretches the wait between searches for as long as they come to the same thing."""

    def __init__(self, first_s: float, period_s: float, longest_s: float) -> None:
        self._first_s, self._period_s, self._longest_s = first_s, period_s, longest_s
        self._wait_s = 0.0
        self.outcome = ""
        """Of the last search."""
        self._survey: Survey | None = None
        self._noise_rad: dict[int, float] = {}
        """The least that each sound has had in these searches."""
        self._heard = 0

    def wait_s(self, survey: Survey, fronts: Sequence[Wavefront]) -> float:
        """From the last search to the next. At most the period, if there is something new."""
        if self._wait_s > self._period_s and self._is_new(survey, fronts):
            self.wake()
        return self._wait_s

    def note(self, outcome: str, survey: Survey, fronts: Sequence[Wavefront]) -> None:
        """Record a search. Outcomes that differ only in their figures are the same."""
        outcome = re.sub(r"[\d.+-]+", "", outcome)
        changed = outcome != self.outcome or self._is_new(survey, fronts)
        longest_s = self._period_s if changed else self._longest_s
        self._wait_s = min(max(_GROWTH * self._wait_s, self._first_s), longest_s)
        known = {} if changed else self._noise_rad
        self._noise_rad = known | {
            each.sound: min(each.noise_rad, known.get(each.sound, math.inf)) for each in fronts
        }
        self.outcome, self._survey, self._heard = outcome, survey, _most_heard(fronts)

    def wake(self) -> None:
        """Go back to one search a period, or more."""
        self._wait_s = min(self._wait_s, self._period_s)

    def reset(self) -> None:
        """Forget every search."""
        self._wait_s, self.outcome = 0.0, ""

    def _is_new(self, survey: Survey, fronts: Sequence[Wavefront]) -> bool:
        clearer = (e.noise_rad < _CLEARER * self._noise_rad.get(e.sound, math.inf) for e in fronts)
        return survey is not self._survey or any(clearer) or _most_heard(fronts) > self._heard


def _most_heard(fronts: Sequence[Wavefront]) -> int:
    """How many channels are in use."""
    return max((int((each.values != 0).sum()) for each in fronts), default=0)
