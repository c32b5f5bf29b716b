"""Saying so when Numba has to compile, which would otherwise look like a hang."""

import mmap
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

from boge.compiled import cache_problem
from boge_tools.progress import warn

_NOTICE = "boge: compiling kernels, which can take a minute"
_PROMISE = "; later runs use the cache"


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._said = mmap.mmap(-1, 1)  # Shared with a forked process, so that one of them speaks.

    def on_start(self, _: object) -> None:
        if not self._said[0]:
            self._said[0] = True
            print(_NOTICE + ("" if cache_problem() else _PROMISE), file=sys.stderr)

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def compiling_announced() -> Iterator[None]:
    """Prints one line at the first compilation inside it. Loading a cached kernel is silent."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
    if problem := cache_problem():
        warn(problem)
