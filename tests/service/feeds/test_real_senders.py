"""Against GNU Radio's own sinks and the xdas imitation of an OptoDAS, over real sockets."""

import json
import subprocess
import time
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import zmq
from zmq.utils.monitor import parse_monitor_message

from boge_service.transport.feed_socket import open_feed
from support.feeds import CHANNELS, START_NS, STEPS, Intake, ramp
from support.live import PATIENCE_S, free_endpoint
from support.outside import PROJECT, require

SYSTEM_PYTHON = Path("/usr/bin/python3")
TOTAL = 1000
SINKS = list(product(["pub", "keyed pub", "push"], [False, True], [CHANNELS, 1]))


def next_message(feed):
    assert feed.poll(PATIENCE_S * 1000), "the sender went quiet"
    return feed.recv_multipart()


def intake_for(kind, pass_tags, **ingest):
    format, rate_hz = ("gnuradio-tags", None) if pass_tags else ("gnuradio", 1000)
    return Intake(format, rate_hz, socket="pull" if kind == "push" else "sub", **ingest)


@pytest.fixture(scope="module")
def from_gnuradio():
    """The messages that each of `SINKS` sent, through the service's own socket."""
    probe = [SYSTEM_PYTHON, "-c", "import gnuradio.zeromq"]
    installed = SYSTEM_PYTHON.exists() and subprocess.run(probe, check=False).returncode == 0
    require(installed, f"GNU Radio for {SYSTEM_PYTHON}")
    endpoints = {sink: free_endpoint() for sink in SINKS}
    sinks = [
        {
            "endpoint": endpoint,
            "push": kind == "push",
            "key": "hydrophones" * (kind == "keyed pub"),
            "pass_tags": pass_tags,
            "vector_length": length,
        }
        for (kind, pass_tags, length), endpoint in endpoints.items()
    ]
    context = zmq.Context()
    script = PROJECT / "tests/support/flowgraph.py"
    with subprocess.Popen([SYSTEM_PYTHON, script], stdin=subprocess.PIPE, text=True) as graph:
        try:
            feeds = {
                sink: open_feed(context, intake_for(*sink[:2], endpoint=endpoint).config)
                for sink, endpoint in endpoints.items()
            }
            plan = {"values": ramp(0, TOTAL).ravel().tolist(), "sinks": sinks}
            print(json.dumps(plan), file=graph.stdin, flush=True)
            for feed in feeds.values():
                wait_for_handshake(feed, graph)
            # A sink gives no sign of having read the subscription that follows the handshake.
            time.sleep(1)
            print(file=graph.stdin, flush=True)
            return {sink: until_last_sample(feed) for sink, feed in feeds.items()}
        finally:
            graph.kill()
            context.destroy(linger=0)


def wait_for_handshake(feed, graph):
    events = feed.get_monitor_socket()
    while parse_monitor_message(next_message(events))["event"] != zmq.EVENT_HANDSHAKE_SUCCEEDED:
        assert graph.poll() is None, "the flowgraph failed"


def until_last_sample(feed):
    messages = [next_message(feed)]
    while not messages[-1][-1].endswith(ramp(TOTAL - 1, 1)[0, -1].tobytes()):
        messages.append(next_message(feed))
    return messages


@pytest.mark.parametrize("sink", SINKS, ids=str)
def test_every_sample_of_a_flowgraph_arrives_in_its_place(from_gnuradio, sink):
    kind, pass_tags, _ = sink
    assert {len(parts) for parts in from_gnuradio[sink]} == {2 if kind == "keyed pub" else 1}
    intake = intake_for(kind, pass_tags).send(*from_gnuradio[sink])
    assert (intake.received, intake.in_place(), intake.rejected) == (TOTAL, True, {})
    if pass_tags:
        assert {block.sample_rate_hz for block in intake.out} == {1000}
        starts_ns = {block.time_ns - block.first_sample * 10**6 for block in intake.out}
        assert starts_ns == {START_NS + 250_000_000}


@pytest.mark.parametrize("sink", SINKS, ids=str)
def test_pass_tags_set_differently_at_the_two_ends_is_named(from_gnuradio, sink):
    kind, pass_tags, _ = sink
    intake = intake_for(kind, not pass_tags).send(*from_gnuradio[sink]).flush()
    assert intake.out == []
    assert f"turn pass_tags {'off' if pass_tags else 'on'} in the sink" in intake.why


def test_a_message_dropped_from_a_tagged_flowgraph_is_counted_exactly(from_gnuradio):
    messages = list(from_gnuradio["pub", True, CHANNELS])
    dropped = messages.pop(4)
    intake = intake_for("pub", True).send(*messages).flush()
    assert (intake.lost, intake.in_place()) == ((len(dropped[0]) - 19) / (4 * CHANNELS), True)


@pytest.mark.filterwarnings("ignore:coordinate .* has no declared sampling interval")
@pytest.mark.parametrize("dtype", ["int16", "float32"])
def test_the_xdas_publisher_with_a_gap_a_shorter_chunk_and_a_late_reader(dtype):
    import xdas
    from xdas.io.asn import ZMQPublisher

    start = np.datetime64(START_NS, "ns")
    times = {"tie_indices": [0, TOTAL - 1], "tie_values": start + np.array([0, TOTAL - 1]) * 10**6}
    places = {"tie_indices": [0, CHANNELS - 1], "tie_values": [0.0, 40.0]}
    record = xdas.DataArray(ramp(0, TOTAL, dtype=dtype), {"time": times, "distance": places})
    intake = Intake("optodas", None, endpoint=free_endpoint())
    context = zmq.Context()
    try:
        with ZMQPublisher(intake.config.ingest.endpoint) as publisher:
            publisher.submit(record[:STEPS])
            feed = open_feed(context, intake.config)
            publisher.wait_for_subscribers(1, PATIENCE_S)
            for first, end in [(100, 200), (200, 300), (500, 600), (600, 630)]:
                publisher.submit(record[first:end])
            # The header that greets a reader, four chunks, and the shorter one's header.
            intake.send(*(next_message(feed) for _ in range(6))).flush()
    finally:
        context.destroy(linger=0)
    assert np.array_equal(intake.samples, ramp(0, TOTAL)[np.r_[100:300, 500:630]])
    assert (intake.firsts, intake.lost, intake.rejected) == ([0, 100, 400, 500], 200, {})
    assert (intake.out[0].sample_rate_hz, intake.out[0].time_ns) == (1000, START_NS + 10**8)
