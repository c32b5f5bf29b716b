"""Puts one stage behind its sockets. All socket work is on this thread; the stage has another."""

import os
import signal
import socket as system
import time
from collections.abc import Sequence
from contextlib import suppress

import structlog
import zmq

from boge_service.config import Config
from boge_service.messages import Message, Output
from boge_service.metrics.meter import Meter
from boge_service.metrics.runtime import MEMORY
from boge_service.supervision import limits
from boge_service.supervision.control_socket import ControlSocket
from boge_service.supervision.monitor_messages import (
    REPORT_PERIOD_S,
    Handover,
    Hello,
    StageName,
    StageReport,
    State,
    copied,
)
from boge_service.supervision.stage_process import wiring
from boge_service.supervision.stage_process.jobs import JOBS
from boge_service.supervision.stage_process.worker import Worker
from boge_service.supervision.startup import end_loading
from boge_service.supervision.usage import Usage
from boge_service.transport.curve import Context
from boge_service.transport.link_addresses import connect_link
from boge_service.transport.links import LinkInlet, try_send

_HANDOVER_WAIT_MS = 2000
_MAX_READS_AT_ONCE = 32
_STATE_NEWS = {
    "compiling": "compiling kernels, which can take a minute or two; later starts use the cache",
    "running": "ready",
}


class OverLimit(Exception):
    """A stage has taken too much time or memory, and its process must end."""


class Runner:
    """One stage's process."""

    def __init__(self, config: Config, stage: StageName, control: ControlSocket) -> None:
        self._config = config
        self._stage = stage
        self._control = control
        self._state: State = "starting"
        self._reported_s = time.monotonic()
        self._stopping = False
        self._cache_warned = False

        self._context: Context = zmq.Context()
        monitor = connect_link(self._context, zmq.DEALER, config, "monitor")
        handover = _greet(LinkInlet(monitor, Handover, Meter()), stage)
        self._meter = copied(handover.last.traffic, gauges=False)
        self._usage = Usage(self._meter, stage)
        self._monitor = LinkInlet(monitor, Handover | Output, self._meter)
        self._outlets = wiring.open_outlets(self._context, config, stage, self._meter)
        self._inlet = wiring.open_inlet(self._context, config, stage, self._meter)
        self._inbox = wiring.queue_for(stage, config, self._meter)
        self._bell, self._bell_push = system.socketpair()
        self._bell_push.setblocking(False)
        self._worker = Worker(
            lambda meter: JOBS[stage](config, meter, handover),
            handover.last.progress,
            self._inbox,
            self._emit,
        )

    def run(self) -> None:
        """Work until SIGTERM. Raises what the stage raises, or `OverLimit`."""
        signal.signal(signal.SIGTERM, lambda *_: setattr(self, "_stopping", True))
        signal.set_wakeup_fd(self._bell_push.fileno(), warn_on_full_buffer=False)
        self._worker.start()
        poller = zmq.Poller()
        for source in (self._inlet.socket, self._monitor.socket, self._bell.fileno()):
            poller.register(source, zmq.POLLIN)
        while not self._stopping:
            due_s = self._reported_s + REPORT_PERIOD_S - time.monotonic()
            ready = dict(poller.poll(max(round(due_s * 1000) + 1, 0)))
            if self._bell.fileno() in ready:
                self._bell.recv(4096)
            if self._inlet.socket in ready:
                self._read_inlet()
            if self._monitor.socket in ready:
                self._read_status()
            for outlet in self._outlets:
                poller.register(outlet.socket, outlet.flush())
            if time.monotonic() >= self._reported_s + REPORT_PERIOD_S:
                self._run_watchdog()
        if self._worker.job:
            self._worker.job.close()

    def _emit(self, messages: Sequence[Message]) -> None:
        for message in messages:
            for outlet in self._outlets:
                outlet.queue.put(message)
        if messages:
            with suppress(BlockingIOError):
                self._bell_push.send(b"!")

    def _read_inlet(self) -> None:
        with suppress(zmq.Again):
            for _ in range(_MAX_READS_AT_ONCE):
                if (message := self._inlet.read()) is not None:
                    self._inbox.put(message)

    def _read_status(self) -> None:
        # Published from this thread, so that status flows while the stage is loading or behind.
        with suppress(zmq.Again):
            if isinstance(status := self._monitor.read(), Output):
                self._emit([status])

    def _run_watchdog(self) -> None:
        if time.monotonic() - self._reported_s > 4 * REPORT_PERIOD_S:
            self._worker.reset_deadline()
        self._reported_s = time.monotonic()
        self._check_inlet()
        if (state := self._worker.state()) != self._state:
            if "compiling" in (state, self._state):
                self._warn_of_cache()
            self._state = state
            structlog.get_logger().info(_STATE_NEWS[state])
            if state == "running":
                end_loading()
        self._report()
        if self._worker.failure:
            raise self._worker.failure
        self._enforce_limits()
        self._stopping |= not self._control.send_heartbeat(running=state == "running")

    def _warn_of_cache(self) -> None:
        from boge.compiled import cache_problem  # Not every stage loads Numba.

        if (problem := cache_problem()) and not self._cache_warned:
            self._cache_warned = True
            structlog.get_logger().warning(problem)

    def _enforce_limits(self) -> None:
        if self._worker.is_stuck(limits.handling_s(self._config, self._stage)):
            raise OverLimit(f"it is stuck on one message, at\n{self._worker.stack()}")
        limit = limits.memory_bytes(self._config, self._stage)
        if self._meter.value(MEMORY, self._stage) > limit:
            raise OverLimit(f"it holds over {limit / 1e6:.0f} MB; a message has too many parts")

    def _check_inlet(self) -> None:
        rejoin = False
        if (job := self._worker.job) and job.wants_rejoin:
            rejoin, job.wants_rejoin = True, False
        if (message := self._inlet.check(rejoin=rejoin)) is not None:
            self._inbox.put(message)

    def _report(self) -> None:
        queues = (self._inbox, *(outlet.queue for outlet in self._outlets))
        for queue in queues:
            queue.measure()
        self._usage.measure()
        if not any(queues):
            self._usage.trim_heap()
        report = StageReport(
            stage=self._stage,
            state=self._state,
            pid=os.getpid(),
            progress=self._worker.progress,
            traffic=copied(self._meter),
        )
        try_send(self._monitor.socket, report)


def _greet(monitor: LinkInlet, stage: StageName) -> Handover:
    """What the monitor remembers of this stage. Without a monitor, the stage starts afresh."""
    socket = monitor.socket
    greeted = socket.poll(_HANDOVER_WAIT_MS, zmq.POLLOUT) and try_send(socket, Hello(stage))
    if greeted and socket.poll(_HANDOVER_WAIT_MS) and isinstance(reply := monitor.read(), Handover):
        return reply
    return Handover(last=StageReport(stage=stage, state="starting"))
