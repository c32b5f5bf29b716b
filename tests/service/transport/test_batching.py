import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from boge.signal.snapshots import SampleRing
from boge_service.messages import Block, HeadingFix
from boge_service.transport.batching import MOST_HELD_BYTES, Batcher


def block(first, steps, rate_hz=1000.0, elements=2, **fields):
    samples = np.repeat(np.arange(first, first + steps, dtype=np.float32)[:, None], elements, 1)
    return Block(first_sample=first, samples=samples, sample_rate_hz=rate_hz, **fields)


@settings(deadline=None, max_examples=50)
@example(1500.0, [(0, 293), (7, 1)])
@given(
    st.sampled_from([10.0, 1000.0, 1500.0, 3276.8]),
    st.lists(st.tuples(st.sampled_from([0, 0, 0, 7]), st.integers(1, 300)), min_size=1),
)
def test_every_sample_keeps_its_place_and_no_hop_ends_late(rate_hz, gaps_and_steps):
    batcher, count, sent, passed = Batcher(), 0, [], []
    direct, batched = SampleRing(rate_hz, 2), SampleRing(rate_hz, 2)
    for gap, steps in gaps_and_steps:
        sent.append(block(count + gap, steps, rate_hz))
        count += gap + steps
        passed += (due := batcher.add(sent[-1:]))
        hops = [end for each in due for end in batched.fill(each.first_sample, each.samples)]
        assert hops == list(direct.fill(sent[-1].first_sample, sent[-1].samples))
    passed += batcher.flush()

    def counts(blocks):
        return [each.first_sample + at for each in blocks for at in range(len(each.samples))]

    assert counts(passed) == counts(sent) == [n for each in passed for n in each.samples[:, 0]]


def test_a_joined_block_has_the_newest_clock_and_arrival():
    early, late = (
        block(0, 150, time_ns=0, arrival_ns=1),
        block(150, 50, time_ns=10**9, arrival_ns=2),
    )
    (joined,) = Batcher().add([early, late])
    assert (len(joined.samples), joined.time_ns, joined.arrival_ns) == (200, 850_000_000, 2)


@pytest.mark.parametrize(
    "following", [block(10, 10, epoch=1), HeadingFix(link=0, heading_deg=0, sigma_deg=1, sample=9)]
)
def test_nothing_is_joined_across_a_new_count_or_a_reading(following):
    batcher, first = Batcher(), block(0, 10)
    assert [*batcher.add([first, following]), *batcher.flush()] == [first, following]


def test_a_large_block_passes_at_once_uncopied():
    large = block(0, 100, elements=MOST_HELD_BYTES // 100)
    assert Batcher().add([large]) == [large]
