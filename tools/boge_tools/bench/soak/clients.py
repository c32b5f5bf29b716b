"""Everything outside the service: the sender, a subscriber that reads and one that never does."""

import math
import time
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import zmq

from boge_service.config import Config
from boge_service.feeds.native import encode_frame
from boge_service.messages import Frame
from boge_service.transport.feed_socket import open_sender
from boge_service.transport.subscriber import Subscriber
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.simulation import Simulation


class Clients(ExitStack):
    """Sends a scene in real time, and keeps its own account of every sample."""

    def __init__(self, scene: Scenario, config: Config) -> None:
        super().__init__()
        context = self.enter_context(zmq.Context())
        self._socket = self.enter_context(open_sender(context, config))
        self._endpoint = config.publish.endpoint
        self._subscriber = self.enter_context(Subscriber(self._endpoint))
        self._stalled_publishers: set[int] = set()
        messages = Simulation(scene).messages(math.inf)
        self._frames = (message for message in messages if isinstance(message, Frame))
        self._count_origin = 0
        self._due_s = 0.0
        self.produced = 0
        """Time steps since the start, whether or not they were sent."""
        self.withheld = 0
        self.status: dict[str, Any] = {}
        self.answered = {"bearings": 0, "geometry": 0}
        """How far into `produced` the newest row, and the newest calibrated shape, reach."""

    def step(self) -> None:
        """Send the next frame, and listen until another is due."""
        self.send(self.next_frame())
        self.listen(self._due_s - time.monotonic())

    def listen(self, duration_s: float) -> None:
        """Take in what the service publishes."""
        end_s = time.monotonic() + duration_s
        while message := self._subscriber.receive(end_s - time.monotonic()):
            topic, body = message
            reach = self._count_origin + body["end_sample"]
            if topic == "status":
                self.status = body
                self._stall_once(body["stages"]["publisher"]["restarts"])
            # A reach into the future belongs to the count before a restart.
            elif reach <= self.produced and body.get("status", "calibrated") == "calibrated":
                self.answered[topic] = reach

    def next_frame(self) -> list[bytes]:
        """The next frame's message, for the caller to send."""
        frame = next(self._frames)
        self.produced += len(frame.samples)
        self._due_s = (self._due_s or time.monotonic()) + len(frame.samples) / frame.sample_rate_hz
        return encode_frame(replace(frame, first_sample=frame.first_sample - self._count_origin))

    def send(self, parts: list[bytes]) -> None:
        """Send one message at once."""
        self._socket.send_multipart(parts, copy=False)

    def withhold_frame(self) -> None:
        """Lose the next frame on the way."""
        self.withheld -= self.produced
        self.next_frame()
        self.withheld += self.produced

    def pause(self, duration_s: float) -> None:
        """Stop the sender's clock for a while."""
        self._due_s += duration_s

    def restart_count(self) -> None:
        """Number the next frame from zero."""
        self._count_origin = self.produced

    def _stall_once(self, publisher_restarts: int) -> None:
        # A subscriber that never reads never reconnects either, so each publisher gets its own.
        if publisher_restarts not in self._stalled_publishers:
            self._stalled_publishers.add(publisher_restarts)
            self.enter_context(Subscriber(self._endpoint))
