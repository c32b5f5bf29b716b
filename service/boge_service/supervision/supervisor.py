"""`boge serve`: starts the stages, keeps them running, and stops them together."""

import signal
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import get_args

import structlog
import zmq

from boge_service.config import Config
from boge_service.metrics.server import serving_metrics
from boge_service.supervision.child import CannotStart, Child
from boge_service.supervision.monitor import Monitor, MonitorLink
from boge_service.supervision.monitor_messages import StageName
from boge_service.supervision.startup import end_loading
from boge_service.transport.link_addresses import check_service

_TURN_S = 0.1
_EXIT_GRACE_S = 1.0
_DISCOVERY_S = 0.5
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def serve(config: Config, only: str | None = None) -> int:
    """Run every stage, or `only` one, until a signal stops them. Returns the exit status."""
    stages = [stage for stage in get_args(StageName) if only in (None, stage)]
    stop = threading.Event()
    for number in _STOP_SIGNALS:
        # Under nohup, a hang-up stays ignored.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: stop.set())
    check_service(config)
    with ExitStack() as cleanup:
        link = _start_monitor(config, cleanup) if "publisher" in stages else None
        if link and only:
            # Hear from stages that are already running, so the publisher starts from their shape.
            link.serve_for(_DISCOVERY_S)
        children: list[Child] = []
        cleanup.callback(_stop, children)
        children.extend(Child(config, stage) for stage in stages)
        structlog.get_logger().info(
            "started",
            stages=stages,
            ingest=config.ingest.endpoint,
            publish=config.publish.endpoint,
            metrics=f"http://{config.metrics.listen}/metrics",
        )
        end_loading()
        try:
            _supervise(children, link, stop)
        except CannotStart:
            return 2
    structlog.get_logger().info("stopped")
    return 0


def _start_monitor(config: Config, cleanup: ExitStack) -> MonitorLink:
    monitor = Monitor(config)
    cleanup.enter_context(serving_metrics(config.metrics, monitor))
    context = zmq.Context()
    cleanup.callback(context.destroy, linger=0)
    return MonitorLink(context, config, monitor)


def _supervise(children: Sequence[Child], link: MonitorLink | None, stop: threading.Event) -> None:
    checked_s = time.monotonic()
    while not stop.is_set():
        # Capped, so that a pause of the whole machine is not taken for a stage's silence.
        elapsed_s = min(time.monotonic() - checked_s, 2 * _TURN_S)
        checked_s = time.monotonic()
        for child in children:
            if child.check(elapsed_s) and link:
                link.monitor.mark_down(child.stage)
        if link:
            link.serve_for(_TURN_S)
        else:
            time.sleep(_TURN_S)


def _stop(children: Sequence[Child]) -> None:
    deadline_s = time.monotonic() + _EXIT_GRACE_S
    for child in children:
        child.ask_to_stop()
    for child in children:
        child.stop_by(deadline_s)
