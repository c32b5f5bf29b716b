"""A live service with a simulated sender and a subscriber, all driven from the test's thread."""

import math
import time
from collections import defaultdict
from contextlib import ExitStack, suppress

import zmq

from boge_service.config import load_config
from boge_service.feeds.native import encode_frame
from boge_service.messages import Frame
from boge_service.transport.feed_socket import open_sender
from boge_service.transport.subscriber import Subscriber
from boge_tools.simulator.fitting import scenario_for
from boge_tools.simulator.simulation import Simulation
from support.live import PATIENCE_S, Running, http_get, scrape, write_config

STAGES = ("ingest", "subspace", "calibration", "publisher")
RATE_HZ, FRAME = 10_000, 500
SMALL = {
    "array": {
        "elements": 20,
        "spacing_m": 1.0,
        "references": [
            {"element": 0, "position_m": [0.0, 0.0]},
            {"element": 10, "position_m": [9.8, 1.6]},
            {"element": 19, "position_m": [18.6, 0.2]},
        ],
    },
    "signal": {"sample_rate_hz": RATE_HZ, "tones_hz": [500.0], "sector_deg": [300, 60]},
    # So that a busy machine is not taken for a hang.
    "stages": {"hang_timeout_s": 20},
}


class Rig(ExitStack):
    """`until` sends in real time, unless `sending` is off, and files what comes in `heard`."""

    def __init__(self, directory, **sections):
        super().__init__()
        self.path = write_config(directory, SMALL | sections)
        self.config = load_config(self.path)
        self.scene = scenario_for(self.config)
        self.context = zmq.Context()
        self.callback(self.context.destroy, linger=0)
        self.sender = open_sender(self.context, self.config)
        self.subscriber = self.subscribe()
        self.heard = defaultdict(list)
        self.sending = False
        self.count = 0
        self._frames = Simulation(self.scene, FRAME / RATE_HZ).messages(math.inf)
        self._due_s = 0.0

    def serve(self, *arguments, **options):
        return self.enter_context(Running("serve", "--config", self.path, *arguments, **options))

    def subscribe(self, **options):
        return self.enter_context(Subscriber(self.config.publish.endpoint, self.config, **options))

    def start_sending(self):
        """Wait for the service to join the feed, so that the first frame is not dropped."""
        joined = zmq.POLLIN if self.config.ingest.socket == "sub" else zmq.POLLOUT
        self.until(lambda: self.sender.poll(0, joined), "the service to join the feed")
        self.sending = True

    def next_frame(self):
        samples = next(self._frames).samples
        frame = Frame(first_sample=self.count, samples=samples, sample_rate_hz=RATE_HZ)
        self.count += FRAME
        return frame

    def send(self, *frames):
        for frame in frames:
            with suppress(zmq.Again):
                self.sender.send_multipart(encode_frame(frame), zmq.NOBLOCK)

    def until(self, condition, what="the condition"):
        deadline_s = time.monotonic() + PATIENCE_S
        while not (value := condition()):
            assert time.monotonic() < deadline_s, f"no {what}; status: {self.heard['status'][-1:]}"
            self._due_s = max(self._due_s, time.monotonic() - 0.2) + FRAME / RATE_HZ
            while message := self.subscriber.receive(self._due_s - time.monotonic()):
                self.heard[message[0]].append(message[1])
            if self.sending:
                self.send(self.next_frame())
        return value

    def next(self, topic, condition=lambda body: True):
        """The first message from now on that meets `condition`."""
        while message := self.subscriber.receive(0):
            self.heard[message[0]].append(message[1])
        seen = len(self.heard[topic])
        return self.until(lambda: next(filter(condition, self.heard[topic][seen:]), None), topic)

    def fresh_row(self):
        """A row from samples that have yet to be sent."""
        count = self.count
        return self.next("bearings", lambda row: count < row["end_sample"] <= self.count)

    def ready_status(self):
        def ready(status):
            return all(stage["state"] == "running" for stage in status["stages"].values())

        return self.next("status", ready)

    def calibrated_geometry(self):
        return self.next("geometry", lambda geometry: geometry["status"] == "calibrated")

    def pid(self, stage):
        return self.ready_status()["stages"][stage]["pid"]

    def metric(self, name):
        return scrape(self.config).get(f"boge_{name}", math.nan)

    def until_metric(self, name, least):
        self.until(lambda: self.metric(name) >= least, f"{name} of {least}")
        return self.metric(name)

    def health(self, route):
        return http_get(self.config.metrics.listen, route)[0]

    def settle(self):
        """Stop sending, and return the feed's status once it has taken everything."""
        self.sending = False
        return self.next("status", lambda status: status["end_sample"] == self.count)["feed"]
