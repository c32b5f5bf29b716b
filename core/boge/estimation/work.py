"""Counts the solver's work, so that a search can be run a slice at a time, the same way every time.

A unit of work took about a millisecond where the costs below were timed. The clock is never read.
"""

import math
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Generic, TypeVar

import greenlet

Result = TypeVar("Result")


@dataclass(frozen=True)
class Cost:
    """The work in one call of a routine: a fixed part, and a part for each unit of its size."""

    fixed: float
    each: float

    def spend(self, size: float, calls: int = 1) -> None:
        """Charge the job that is running, if one is."""
        if account := _account.get():
            account.spent += calls * (self.fixed + self.each * size)


RESIDUALS = Cost(0.055, 1.5e-4)
"""One measurement's residuals. The size is its elements."""
NORMAL_EQUATIONS = Cost(0.1, 7e-8)
"""One measurement's part in them. The size is its rows times the parameters squared."""
FACTORISATION = Cost(0.12, 4e-8)
"""The size is the parameters cubed."""
EVIDENCE = Cost(0.03, 3e-8)
"""Of one prior. The size is the parameters cubed."""
SOURCE_STEP = Cost(0.085, 1.5e-4)
"""One step in fitting a source to a wavefront. The size is the elements."""
SCAN = Cost(0.15, 1e-5)
"""A grid of sources or of link angles. The size is its points times the elements."""
START = Cost(0.3, 1.5e-3)
"""A shape from one source and one unwrapping. The size is the elements."""
PHASE_ONE = Cost(10.0, 0.15)
"""BOGE's, as a start. The size is the elements."""


@dataclass
class _Account:
    spent: float = 0.0
    limit: float = math.inf


_account: ContextVar[_Account | None] = ContextVar("account", default=None)


def checkpoint() -> None:
    """Pause the running job here if it has used up its slice.

    Never call this from a `cached_property`: on Python 3.11 that holds a lock which threads share.
    """
    if (account := _account.get()) and account.spent >= account.limit:
        greenlet.getcurrent().parent.switch()


class Job(Generic[Result]):
    """A call that runs in slices, on the caller's thread. Dropping the job ends it.

    The call must not change anything that its owner reads meanwhile, nor refer to its owner.
    """

    def __init__(self, call: Callable[[], Result]) -> None:
        account, results = _Account(), list[Result]()

        def run() -> None:
            _account.set(account)
            results.append(call())

        self._account, self._results, self._coroutine = account, results, greenlet.greenlet(run)

    @property
    def done(self) -> bool:
        """Whether the call has returned."""
        return bool(self._results)

    @property
    def result(self) -> Result:
        """What it returned."""
        return self._results[0]

    def run(self, work: float) -> float:
        """Carry on to the first checkpoint beyond this much more work. Returns the work done."""
        before = self._account.spent
        self._account.limit = before + work
        self._coroutine.switch()
        return self._account.spent - before
