import resource
import signal
import time
from contextlib import contextmanager

import numpy as np
import pytest
import zmq

from boge_service.config import load_config
from boge_service.feeds.native import NativeDecoder, encode_frame
from boge_service.messages import Frame
from boge_service.transport.feed_socket import open_feed, open_sender
from support.live import PATIENCE_S, Running, run_boge, wait_for, write_config
from support.recordings import (
    FEED,
    assert_same_messages,
    counts,
    line_array,
    opened,
    read_all,
    store,
)

ARRAY = line_array(4)


def stored(folder):
    recording, warnings = opened(folder, ARRAY)
    return list(recording.messages(warnings.append)), warnings


@contextmanager
def recorder(folder, *arguments, ingest=None, **options):
    """A running `boge record`, and the socket that it has subscribed to."""
    config = write_config(folder, line_array(4, ingest=ingest or {}))
    with (
        zmq.Context() as context,
        open_sender(context, load_config(config)) as sender,
        Running(
            "record", "--config", config, "--out", folder / "feed", *arguments, **options
        ) as run,
    ):
        assert sender.poll(PATIENCE_S * 1000)
        yield run, sender


@pytest.mark.parametrize("socket", ["sub", "pull"])
def test_what_is_replayed_is_recorded_exactly(tmp_path, socket):
    store(tmp_path / "first", FEED[:-1])
    config = write_config(tmp_path, line_array(4, ingest={"socket": socket}))
    limits = ("--seconds", 0.075, "--rotate-s", 0.02)
    with Running("record", "--config", config, "--out", tmp_path / "second", *limits) as run:
        assert run_boge("replay", tmp_path / "first", "--config", config).returncode == 0
        assert run.process.wait(PATIENCE_S) == 0
        assert "600 time steps in 3 file(s)" in run.stdout
        assert "lost before they arrived: 300" in run.stdout
    messages, warnings = stored(tmp_path / "second")
    assert_same_messages(messages, FEED[:-1])
    assert warnings == []


@pytest.mark.parametrize(("how", "closed"), [(signal.SIGTERM, True), (signal.SIGKILL, False)])
def test_a_stopped_or_killed_recorder_keeps_what_it_received(tmp_path, how, closed):
    with recorder(tmp_path) as (run, sender):
        sender.send_multipart([b"frame", b"not msgpack", b""])
        sender.send_multipart(encode_frame(FEED[0]))
        wait_for(lambda: any(p.stat().st_size > 800 for p in tmp_path.glob("feed/*")), "the frame")
        assert (run.stop(how) == 0) == closed
    messages, warnings = stored(tmp_path / "feed")
    assert_same_messages(messages, FEED[:1])
    assert (warnings == []) == closed


def test_a_full_disk_ends_with_a_message_and_sound_files(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    frames = [
        Frame(first_sample=n * 1000, samples=counts(1000, 4, n), sample_rate_hz=8000)
        for n in range(3)
    ]
    with recorder(tmp_path, preexec_fn=small_disk) as (run, sender):
        for frame in frames:
            sender.send_multipart(encode_frame(frame))
        assert run.process.wait(PATIENCE_S) == 1
        assert "the 2,000 time steps stored so far are sound" in run.stderr
        assert "Traceback" not in run.stderr
    messages, warnings = stored(tmp_path / "feed")
    assert_same_messages(messages, frames[:2])
    assert warnings == []


def test_a_feed_in_another_format_is_recorded(tmp_path):
    samples = counts(800, 4)
    ingest = {"format": "gnuradio", "dtype": "int16"}
    with recorder(tmp_path, "--seconds", 0.1, ingest=ingest) as (run, sender):
        for part in np.split(samples.ravel(), [1001, 2002]):
            sender.send(part.tobytes())
        assert run.process.wait(PATIENCE_S) == 0
    np.testing.assert_array_equal(read_all(tmp_path / "feed", ARRAY)[0], samples)


def test_a_replay_never_runs_ahead_of_its_pace(tmp_path):
    samples = counts(16_000, 4)
    np.save(tmp_path / "a.npy", samples)
    config = write_config(tmp_path, ARRAY)
    with (
        zmq.Context() as context,
        Running("replay", tmp_path / "a.npy", "--config", config, "--speed", 4) as run,
    ):
        wait_for(lambda: "once something listens" in run.stderr, "the replay to start")
        joined_s = time.monotonic()
        feed = open_feed(context, load_config(config))
        feed.rcvtimeo = PATIENCE_S * 1000
        frames = [NativeDecoder().decode(feed.recv_multipart())[0] for _ in range(20)]
        assert time.monotonic() - joined_s >= 2 / 4
        assert run.process.wait(PATIENCE_S) == 0
        context.destroy()
    np.testing.assert_array_equal(np.concatenate([frame.samples for frame in frames]), samples)


def test_a_replay_refuses_a_service_that_expects_another_format(tmp_path):
    config = write_config(tmp_path, line_array(4, ingest={"format": "optodas"}))
    result = run_boge("replay", *store(tmp_path, FEED), "--config", config)
    assert result.returncode == 2
    assert 'format = "boge"' in result.stderr
