import time

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from boge_service.messages import Block
from boge_service.metrics import runtime as metrics
from boge_service.metrics.meter import Meter
from boge_service.transport.queue import MAX_MESSAGES, SheddingQueue


def block(first, steps):
    return Block(first_sample=first, samples=np.zeros((steps, 10), np.float32), sample_rate_hz=1)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(st.none() | st.integers(1, 2000), max_size=60))
def test_the_bound_holds_and_every_sample_is_delivered_in_order_or_counted(steps):
    meter = Meter()
    queue = SheddingQueue("subspace", meter, 100_000)
    taken, count = [], 0
    for length in steps:
        if length is None:
            taken.append(queue.get())
        else:
            queue.put(block(count, length))
            count += length
        queue.measure()
        assert meter.value(metrics.QUEUE_BYTES, "subspace") <= 100_000
    taken = [each for each in (*taken, *iter(queue.get, None)) if each]
    assert taken == sorted(taken, key=lambda each: each.first_sample)
    assert sum(len(each.samples) for each in taken) + meter.value(metrics.SAMPLES_SHED) == count
    assert not count or taken[-1].first_sample + len(taken[-1].samples) == count


def test_steady_overload_leaves_long_unbroken_runs():
    queue, taken = SheddingQueue("subspace", Meter(), 100_000), []
    for first in range(1000):
        queue.put(block(first, 1))
        if first % 2:
            taken.append(queue.get().first_sample)
    assert 0 < np.count_nonzero(np.diff(taken) > 1) < len(taken) / 20


def test_tiny_messages_are_bounded_in_number():
    queue = SheddingQueue("ingest", Meter(), 10**12)
    for number in range(MAX_MESSAGES + 1):
        queue.put(number)
    assert len(queue) == MAX_MESSAGES // 2


def test_calibration_gets_only_the_newest():
    meter = Meter()
    queue = SheddingQueue("calibration", meter, 10**9, newest_only=True)
    for window in "abc":
        queue.put(window)
    assert list(iter(queue.get, None)) == ["c"]
    assert meter.value(metrics.WINDOWS_SKIPPED) == 2


def test_a_reader_that_is_far_behind_skips_to_the_present():
    meter = Meter()
    queue = SheddingQueue("publisher", meter, 10**9)
    before_s = time.monotonic()
    for window in "abcd":
        queue.put(window)
    assert queue.get(stale_before_s=before_s) == "a"
    assert queue.get(stale_before_s=time.monotonic() + 1) == "d"
    assert meter.value(metrics.QUEUE_SHED, "publisher") == 2
