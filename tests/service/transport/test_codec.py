import dataclasses
import pickle
import random
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from boge.estimation.online.records import Arrival
from boge_service.messages import (
    Block,
    Frame,
    Geometry,
    HeadingFix,
    Message,
    Output,
    ReferenceFix,
    Tone,
    Window,
)
from boge_service.metrics.meter import Meter
from boge_service.supervision.monitor_messages import Handover, Progress, StageReport
from boge_service.transport.codec import DecodeError, array_bytes, decode, encode

FIX = ReferenceFix(element=1, position_m=(1.0, 2.0, 3.0), sigma_m=0.5, sample=2**40)
TONE = Tone(
    line=3,
    frequency_hz=np.float32(500.5),
    snapshots=np.arange(12).reshape(3, 4).T * 1j,
    snapshot_samples=np.arange(3),
    noise_power=np.ones(4),
    subspace=np.zeros((4, 0), complex),
)
WINDOW = Window(
    end_sample=np.int64(7),
    sample_rate_hz=10_000,
    tones=(TONE, TONE),
    excluded=(2,),
    readings=(HeadingFix(link=0, heading_deg=3.0, sigma_deg=1.0, sample=5), FIX),
)
GEOMETRY = Geometry(
    version=1,
    end_sample=2,
    status="held",
    reason="°",
    positions_m=np.eye(3),
    sigma_m=np.array([np.inf, np.nan, 1.0]),
    focus=(Arrival(sound=0, source=0, bearing_deg=1, inverse_range_per_m=0, phase_speed_mps=1500),),
)
METER = Meter({("a", "b"): 1.0}, {("c", ""): 2.0}, {("d", ""): [1.0, 2.0]})
HANDOVER = Handover(
    last=StageReport(
        stage="ingest", state="down", progress=Progress(status={"a": None}, meter=METER)
    ),
    geometry=GEOMETRY,
)
SAMPLES = [WINDOW, GEOMETRY, FIX, Output("status", {"v": 1}), HANDOVER]


def fields(value):
    if dataclasses.is_dataclass(value):
        return type(value).__name__, {name: fields(item) for name, item in vars(value).items()}
    return tuple(map(fields, value)) if isinstance(value, tuple) else value


def sent(message):
    return [bytes(part) for part in encode(message)]


@pytest.mark.parametrize("message", SAMPLES, ids=lambda message: type(message).__name__)
def test_a_message_comes_back_whole(message):
    received = decode(sent(message), Message | Handover)
    np.testing.assert_equal(fields(received), fields(message))


@pytest.mark.parametrize("kind", get_args(Message))
def test_every_field_of_every_message_has_a_type_that_can_be_sent(kind):
    with pytest.raises(DecodeError):  # Not NotImplementedError.
        decode([b""], kind)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    samples=arrays.arrays(
        arrays.integer_dtypes() | arrays.floating_dtypes() | arrays.complex_number_dtypes(),
        arrays.array_shapes(min_dims=0, max_dims=3, min_side=0),
    ),
    count=st.integers(-(2**63), 2**64 - 1),
)
def test_any_numeric_array_comes_back_ready_for_a_kernel(samples, count):
    frame = decode(sent(Frame(first_sample=count, samples=samples.T, sample_rate_hz=1.0)), Frame)
    assert frame.first_sample == count
    assert frame.samples.dtype == samples.dtype.newbyteorder("<")
    assert frame.samples.shape == samples.T.shape
    np.testing.assert_array_equal(frame.samples, samples.T)
    assert frame.samples.flags.behaved and frame.samples.flags.c_contiguous


def test_arrays_are_not_copied():
    block = Block(first_sample=0, samples=np.ones((50, 4), np.float32), sample_rate_hz=1.0)
    assert np.shares_memory(decode(encode(block), Block).samples, block.samples)
    assert array_bytes(block) == 800


def test_only_the_expected_classes_and_plain_numbers_are_built():
    header, samples = sent(Frame(first_sample=0, samples=np.ones(2), sample_rate_hz=1.0))
    for parts in (
        sent(GEOMETRY),
        [pickle.dumps(FIX)],
        [header.replace(b"<f8", b"|O8"), samples],
        [header, samples[:-1]],
        [header],
        [],
        sent(Frame(first_sample="0", samples=np.ones(2), sample_rate_hz=1.0)),
    ):
        with pytest.raises(DecodeError):
            decode(parts, Frame | Window)


def test_fuzzed_messages_decode_or_raise_decode_error():
    chance, refused = random.Random(5), 0
    for _ in range(4000):
        header, *rest = sent(chance.choice(SAMPLES))
        spoiled = bytearray(header)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(spoiled))
            spoiled[at : at + chance.randint(0, 2)] = chance.randbytes(chance.randint(0, 2))
        try:
            assert isinstance(decode([spoiled, *rest], Message | Handover), Message | Handover)
        except DecodeError:
            refused += 1
    assert 2000 < refused < 4000
