"""`boge serve` in its own processes, fed by the simulator and watched by a subscriber."""

import math
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Event, Thread

import tomli_w
import zmq

from boge_service.config import load_config
from boge_service.messages import Frame, Reading
from boge_service.transport.curve import Context
from boge_service.transport.feed_socket import open_sender
from boge_service.transport.subscriber import Subscriber
from boge_tools.bench.tracking.rows import Body, ScoredRow, Scorer
from boge_tools.demo.command import Command
from boge_tools.demo.ports import free_addresses
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.sending import send_live

OnRow = Callable[[ScoredRow, float], None]
"""Takes a row, and the seconds from sending the frame that completed it to receiving it."""

_POLL_S = 0.1
_LONGEST_START_S = 900.0
_MOST_RESTARTS = 3
_FRAMES_REMEMBERED = 1200


class Rig:
    """Made by `running_service`."""

    def __init__(self, scenario: Scenario, prefer_default_ports: bool, stack: ExitStack) -> None:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="boge-"))
        self.config_path = Path(folder) / "simulated.toml"
        tables = scenario.config() | free_addresses(prefer_default_ports)
        self.config_path.write_text(tomli_w.dumps(tables), encoding="utf-8")
        self.config = load_config(self.config_path)
        self.status: Body = {}
        """The newest `status` message."""
        self.context: Context = stack.enter_context(zmq.Context())
        self._sender = stack.enter_context(open_sender(self.context, self.config))
        self._sender.linger = 0
        self._scorer = Scorer(scenario)
        self._sent_at_s: deque[tuple[int, float]] = deque(maxlen=_FRAMES_REMEMBERED)
        self._received: SimpleQueue[tuple[float, str, Body]] = SimpleQueue()
        self.started_s = time.monotonic()
        self.service = stack.enter_context(Command("serve", "--config", self.config_path))
        stop = Event()
        listener = Thread(target=self._listen, args=(stop,), daemon=True)
        listener.start()
        stack.callback(listener.join)
        stack.callback(stop.set)

    def wait_until_ready(self, on_compiling: Callable[[], None] = lambda: None) -> None:
        """Wait for all the stages. `on_compiling` is called once if any has kernels to compile."""
        told = False
        while (states := {stage["state"] for stage in self._stages()}) != {"running"}:
            if "compiling" in states and not told:
                on_compiling()
                told = True
            failing = any(stage["restarts"] > _MOST_RESTARTS for stage in self._stages())
            if failing or time.monotonic() - self.started_s > _LONGEST_START_S:
                raise self.service.failure("did not become ready")
            self.follow(_POLL_S)

    def feed(
        self,
        messages: Iterable[Frame | Reading],
        on_row: OnRow,
        on_sent: Callable[[Frame], None] = lambda frame: None,
    ) -> None:
        """Send in real time, and pass on the rows as they come back."""
        sending_s = 0.0

        def wait(seconds: float) -> None:
            nonlocal sending_s
            self.follow(seconds, on_row)
            sending_s = time.monotonic()

        def sent(frame: Frame) -> None:
            self._sent_at_s.append((frame.first_sample + len(frame.samples), sending_s))
            on_sent(frame)

        send_live(self._sender, messages, wait, sent)

    def follow(self, seconds: float, on_row: OnRow = lambda row, latency_s: None) -> None:
        """Take in what the service publishes for a while."""
        self.service.check()
        end_s = time.monotonic() + seconds
        with suppress(Empty):
            while True:
                at_s, topic, body = self._received.get(timeout=max(end_s - time.monotonic(), 0))
                if topic == "status":
                    self.status = body
                elif row := self._scorer.take(topic, body):
                    sent = (when for end, when in self._sent_at_s if end >= body["end_sample"])
                    on_row(row, at_s - next(sent, math.nan))

    def _stages(self) -> list[Body]:
        return list(self.status.get("stages", {}).values())

    def _listen(self, stop: Event) -> None:
        # In a thread, so that a row's time of arrival does not wait for the simulator.
        with Subscriber(self.config.publish.endpoint, self.config) as subscriber:
            while not stop.is_set():
                if message := subscriber.receive(_POLL_S):
                    self._received.put((time.monotonic(), *message))


@contextmanager
def running_service(scenario: Scenario, prefer_default_ports: bool = False) -> Iterator[Rig]:
    """Start the service with the scenario's configuration, and leave nothing behind."""
    with ExitStack() as stack:
        yield Rig(scenario, prefer_default_ports, stack)
