"""The pipeline on two cores or more: calibration and the publisher each run in a process.

Which stage is slowest depends on the sound, so the system is left to share the cores among them.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import Any

from boge_service.config import Config
from boge_service.messages import Output, Window
from boge_service.pipeline import Pipeline

# Windows run ahead to carry on through a full search of the shape. One with eight lines takes
# 1.5 kB an element, so these take 100 MB, unless the array is so large that the fewest take more.
_ELEMENTS_AHEAD, _FEWEST_AHEAD, _MOST_AHEAD = 2**16, 32, 256


@contextmanager
def fastest_pipeline(config: Config) -> Iterator[Pipeline]:
    """A pipeline that uses more cores if it can. Its output is the same either way."""
    # A fork saves loading everything again, but is safe only on Linux and with no other threads.
    if sys.platform != "linux" or threading.active_count() > 1 or len(os.sched_getaffinity(0)) < 2:
        yield Pipeline(config)
        return
    pipeline = SplitPipeline(config)
    try:
        yield pipeline
    finally:
        pipeline.close()


class SplitPipeline(Pipeline):
    """Gives what `Pipeline` gives, in the same order, but may give it from a later call."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.publisher.warm_up()  # The first kernel starts Numba, which then serves all three.
        self._geometry = super().current_geometry()
        stages: dict[str, Callable[[Any], Any]] = {
            "calibrates": lambda window: (window, self._calibrate(window)),
            "makes the rows": lambda pair: self._publish(*pair),
        }
        context = multiprocessing.get_context("fork")
        # A ring of links: from here through each stage, and back.
        inlets, outlets = zip(*(context.Pipe() for _ in range(len(stages) + 1)), strict=True)
        self._helpers = [
            context.Process(
                target=_relay, args=(work, inlet, outlet, inlets + outlets), name=name, daemon=True
            )
            for (name, work), inlet, outlet in zip(
                stages.items(), inlets, outlets[1:], strict=False
            )
        ]
        for helper in self._helpers:
            helper.start()
        self._inlet, self._outlet = inlets[-1], outlets[0]
        for link in inlets[:-1] + outlets[1:]:
            link.close()
        # A window may not fit in the link's buffer, and this process must not wait for room.
        self._sender = ThreadPoolExecutor(1)
        self._ahead = 0
        fitting = _ELEMENTS_AHEAD // config.array.elements
        self._most_ahead = min(max(fitting, _FEWEST_AHEAD), _MOST_AHEAD)

    def flush(self) -> list[Output]:
        """At the end of the input, give all that is still to come."""
        return super().flush() + self._collect(most_ahead=0)

    def current_geometry(self) -> Output:
        """The geometry that the next row will use."""
        return self._geometry

    def close(self) -> None:
        """End the other processes."""
        for helper in self._helpers:
            helper.kill()
            helper.join()
        self._sender.shutdown(cancel_futures=True)
        self._inlet.close()
        self._outlet.close()

    def _process(self, windows: Iterable[Window | None]) -> list[Output]:
        for window in windows:
            self._sender.submit(self._outlet.send, window)
            self._ahead += 1
        return self._collect(self._most_ahead)

    def _collect(self, most_ahead: int) -> list[Output]:
        outputs = []
        while self._ahead > most_ahead or (self._ahead and self._inlet.poll()):
            outputs += self._next_outputs()
            self._ahead -= 1
        for output in outputs:
            if output.topic == "geometry":
                self._geometry = output
        return outputs

    def _next_outputs(self) -> list[Output]:
        try:
            return list(self._inlet.recv())
        except (EOFError, OSError):
            # One that merely lost the stage before it has ended with status 0.
            for helper in reversed(self._helpers):
                helper.join()
                if helper.exitcode:
                    break
            raise OSError(
                f"the process that {helper.name} ended early, with status {helper.exitcode}"
            ) from None


def _relay(
    work: Callable[[Any], Any], inlet: Connection, outlet: Connection, links: Sequence[Connection]
) -> None:
    """Pass on the work done on each message, until a neighbour goes."""
    for link in set(links) - {inlet, outlet}:
        link.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    while True:
        try:
            message = inlet.recv()
        except (EOFError, OSError):  # The second is for a message that was cut short.
            return
        done = work(message)
        try:
            outlet.send(done)
        except ConnectionError:
            return
