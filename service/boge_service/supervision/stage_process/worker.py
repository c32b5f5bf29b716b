"""The thread that runs a stage, so that its process can keep reading and reporting meanwhile."""

import math
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace
from types import FrameType

from boge_service.logs import RateLimiter
from boge_service.messages import Message
from boge_service.metrics.meter import Meter
from boge_service.supervision import limits
from boge_service.supervision.monitor_messages import REPORT_PERIOD_S, Progress, State, copied
from boge_service.supervision.stage_process.jobs import StageJob
from boge_service.transport.queue import SheddingQueue

# Numba calls this only for a kernel that is not in its cache.
_COMPILING = ("numba.core.compiler", "compile_extra")
_LOADERS = {"numba.core.dispatcher", "importlib._bootstrap"}


class Worker(threading.Thread):
    """Builds a job, warms it up, then gives it messages from `inbox` until the process ends."""

    def __init__(
        self,
        build: Callable[[Meter], StageJob],
        progress: Progress,
        inbox: SheddingQueue[object],
        emit: Callable[[Sequence[Message]], None],
    ) -> None:
        super().__init__(daemon=True)
        self._build = build
        self._inbox = inbox
        self._emit = emit
        self._meter = copied(progress.meter, gauges=False)
        self._busy_since_s = time.monotonic()
        self._extra_s = 0.0
        self._loading_seen_s = -math.inf
        self._warm = False
        self._compiled = False
        self.progress = replace(progress, meter=copied(self._meter))
        self.job: StageJob | None = None
        self.failure: Exception | None = None

    def run(self) -> None:
        """The thread's body."""
        try:
            self.job = job = self._build(self._meter)
            self._emit(job.opening())
            self._note_progress(job)
            job.stage.warm_up()
            self._work(job)
        except Exception as error:
            self.failure = error

    def state(self) -> State:
        """What the thread is doing. Call it often: this is how loading is told from a hang."""
        if self._warm and time.monotonic() - self._busy_since_s < 2 * REPORT_PERIOD_S:
            self._compiled = False
            return "running"
        frames = traceback.walk_stack(frame) if (frame := self._frame()) else ()
        calls = {(frame.f_globals.get("__name__"), frame.f_code.co_name) for frame, _ in frames}
        self._compiled |= _COMPILING in calls
        if any(module in _LOADERS for module, _ in calls):
            self._loading_seen_s = time.monotonic()
        if self._compiled:
            return "compiling"
        return "running" if self._warm else "starting"

    def is_stuck(self, limit_s: float) -> bool:
        """Whether one message has taken longer than `limit_s`, loading and compiling apart."""
        now_s = time.monotonic()
        limit_s += self._extra_s
        if now_s - self._busy_since_s > max(limits.LOADING_S, limit_s):
            return True
        return self._warm and now_s - max(self._busy_since_s, self._loading_seen_s) > limit_s

    def reset_deadline(self) -> None:
        """Start the time limit again, because the whole process was paused."""
        self._loading_seen_s = time.monotonic()

    def stack(self) -> str:
        """Where the thread is, for the log."""
        return "".join(traceback.format_stack(self._frame()))

    def _frame(self) -> FrameType | None:
        return sys._current_frames().get(self.ident or 0)

    def _work(self, job: StageJob) -> None:
        ready_s = self._busy_since_s = time.monotonic()
        self._warm = True
        ticks = RateLimiter(REPORT_PERIOD_S / 2)
        while True:
            # What queued up during start-up gets its full time to be worked off.
            stale_s = time.monotonic() - limits.MAX_WAIT_S
            message = self._inbox.get(REPORT_PERIOD_S, stale_s if stale_s > ready_s else -math.inf)
            self._busy_since_s = time.monotonic()
            self._extra_s = job.extra_time_s(message)
            if message is not None:
                self._emit(job.handle(message))
            if ticks.allow() or job.geometry is not self.progress.geometry:
                self._emit(job.tick())
                self._note_progress(job)

    def _note_progress(self, job: StageJob) -> None:
        self.progress = Progress(
            status=job.stage.status(),
            meter=copied(self._meter),
            geometry=job.geometry,
            readings=job.readings(),
        )
