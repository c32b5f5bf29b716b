import struct
from itertools import pairwise, permutations

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from structlog.testing import capture_logs

from boge_service.feeds.native import NativeDecoder, encode_frame, encode_reading
from boge_service.messages import Frame, HeadingFix, ReferenceFix
from support.feeds import (
    CHANNELS,
    FORMATS,
    START_NS,
    STEPS,
    Intake,
    native,
    optodas,
    optodas_header,
    ramp,
    stream,
    tag,
    tagged,
)

FIRSTS = range(0, 600, STEPS)
PROPERTY = settings(max_examples=60, deadline=None, derandomize=True, database=None)


@pytest.mark.parametrize("part_type", [bytes, memoryview])
@pytest.mark.parametrize("format", FORMATS)
def test_each_format_gives_the_samples_that_were_sent(format, part_type):
    intake = Intake(format).send(*(list(map(part_type, each)) for each in stream(format, FIRSTS)))
    assert (intake.firsts, intake.in_place(), intake.rejected) == (list(FIRSTS), True, {})


@pytest.mark.parametrize(("configured", "sent"), list(permutations(FORMATS, 2)))
def test_the_wrong_format_is_told_what_the_feed_looks_like(configured, sent):
    intake, messages = Intake(configured), stream(sent, FIRSTS)
    for message in messages:
        assert f'set ingest.format = "{sent}"' in intake.send(message).why
    assert (intake.flush().out, intake.rejected) == ([], {"format": len(messages)})
    assert ("pass_tags o" in intake.why.partition(";")[2]) == (
        {configured, sent} == {"gnuradio", "gnuradio-tags"}
    )


@pytest.mark.parametrize("dtype", ["int16", "int32", "float32", "float64"])
def test_native_frames_come_in_four_types_and_may_carry_unknown_keys(dtype):
    intake = Intake().send(native(7, samples=ramp(7, dtype=dtype), time_ns=START_NS, gain=[1, 2]))
    assert (intake.in_place(), intake.out[0].time_ns) == (True, START_NS)


@pytest.mark.parametrize(
    ("message", "detail"),
    [
        (native(0, first_sample=-1), "first_sample in the frame header must be a whole number"),
        (native(0, first_sample=0.5), "got 0.5"),
        (native(0, channels=True), "channels in the frame header"),
        (native(0, sample_rate_hz=float("nan")), "sample_rate_hz in the frame header"),
        (native(0, dtype="object"), "must be one of int16, int32, float32, float64"),
        ([b"frame", msgpack.packb({"v": 1}), b"...."], "it is missing"),
        ([b"frame", b'{"v": 1}', b"...."], "it looks like JSON"),
        ([b"frame", b"\xdd\xff\xff\xff\xff", b"...."], "not valid msgpack"),
        (native(0)[:2], "a frame message has 3 parts; got 2"),
    ],
)
def test_a_bad_native_header_is_named(message, detail):
    intake = Intake().send(message)
    assert intake.rejected == {"malformed": 1}
    assert detail in intake.why


@pytest.mark.parametrize(
    "message",
    [native(0)[1:], [b"frames", *native(0)[1:]], [b"".join(native(0))]],
    ids=["no topic", "another topic", "one part"],
)
def test_a_native_header_under_a_wrong_topic_is_not_taken_for_another_format(message):
    intake = Intake().send(message)
    assert intake.rejected == {"format": 1}
    assert 'must be the topic "frame"' in intake.why


def test_the_encoder_and_the_decoder_agree():
    samples = ramp(3, dtype=">i2")[:, ::-1]
    frame = Frame(first_sample=np.int64(3), samples=samples, sample_rate_hz=1e3, time_ns=START_NS)
    [decoded] = NativeDecoder().decode(encode_frame(frame))
    assert (decoded.first_sample, decoded.time_ns) == (3, START_NS)
    assert np.array_equal(decoded.samples, samples)
    for reading in (
        ReferenceFix(element=1, position_m=(1.0, 2.0, 3.0), sigma_m=0.5, sample=4),
        HeadingFix(link=1, heading_deg=20.0, sigma_deg=1.0, sample=4),
    ):
        assert NativeDecoder().decode(encode_reading(reading)) == [reading]


@PROPERTY
@given(st.sampled_from(["gnuradio", "gnuradio-tags"]), st.lists(st.integers(1, 23), min_size=5))
def test_single_samples_cut_anywhere_make_whole_time_steps(format, sizes):
    values = ramp(0, sum(sizes), dtype="int16").ravel()
    intake = Intake(format, dtype="int16")
    for start, stop in pairwise(np.cumsum([0, *sizes]).tolist()):
        payload = values[start:stop].tobytes()
        intake.send([payload] if format == "gnuradio" else tagged(start, payload))
    assert np.array_equal(intake.samples, ramp(0, sum(sizes) // CHANNELS))


def test_tagged_single_samples_keep_their_channels_after_a_late_start_and_a_loss():
    values = ramp(0).ravel()
    starts = [start for start in range(13, 490, 13) if start != 13 * 20]
    messages = (tagged(start, values[start : start + 13].tobytes()) for start in starts)
    intake = Intake("gnuradio-tags").send(*messages).flush()
    assert (intake.in_place(), intake.firsts[0], intake.lost) == (True, 3, 3)


def test_bare_messages_that_end_inside_a_time_step_are_warned_of_once():
    with capture_logs() as lines:
        Intake("gnuradio").send(*[[ramp(0, 3, channels=4).tobytes()]] * 5)
    assert ["ingest.channels or ingest.dtype" in line["detail"] for line in lines] == [True]


def test_a_tagged_sink_of_another_vector_length_is_named():
    messages = (tagged(first, ramp(first, channels=8).tobytes()) for first in FIRSTS)
    intake = Intake("gnuradio-tags").send(*messages)
    assert (intake.out, list(intake.rejected)) == ([], ["channels"])
    assert "the input has 8 channels, but the array has 5" in intake.why


@PROPERTY
@given(
    st.lists(st.floats(width=32), max_size=6),
    st.sampled_from([(8, 1), (10, 2)]),
    st.sampled_from([">f4", ">f8"]),
)
def test_float_vector_tags_are_read_as_gnu_radio_3_8_and_later_write_them(values, kind, stored):
    subtype, parts = kind
    vector = struct.pack(">BBIBx", 10, subtype, len(values), 1)
    tags = [tag(b"taps", vector + np.array(values * parts, stored).tobytes())]
    intake = Intake("gnuradio-tags").send(tagged(0, tags=tags), tagged(100))
    assert np.array_equal(intake.samples, ramp(0, 200))


def test_a_tagged_rate_is_needed_or_checked():
    rate = tag(b"rx_rate", struct.pack(">Bd", 4, 2000))
    untagged = Intake("gnuradio-tags", None).send(tagged(0), tagged(100))
    assert "set signal.sample_rate_hz" in untagged.why
    assert "2000 Hz, but" in Intake("gnuradio-tags").send(tagged(0, tags=[rate]), tagged(100)).why


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (tagged(0, version=2), "version"),
        (tagged(0, b""), "payload"),
        ([tagged(0)[0][:10]], "malformed"),
        (tagged(0, tags=[tag(b"a", b"\x7f")]), "malformed"),
        (tagged(0, tags=[tag(b"a", b"\x0a\x08\xff\xff\xff\xff\x00")]), "malformed"),
        (tagged(0, tags=[tag(b"a", b"\x07" * 100_000)]), "nested"),
        (tagged(0, tags=[tag(b"a", b"\x08\xff\xff\xff\xff" + bytes(100_000))]), "oversized"),
    ],
)
def test_bad_tags_are_refused_and_the_stream_carries_on(message, reason):
    intake = Intake("gnuradio-tags").send(message, *stream("gnuradio-tags", FIRSTS))
    assert (intake.rejected, intake.firsts) == ({reason: 1}, list(FIRSTS))


@pytest.mark.parametrize(
    ("name", "dtype"),
    [("short", "<i2"), ("int", "<i4"), ("long", "<i8"), ("long", "<i4"), ("double", "<f8")],
)
def test_optodas_types(name, dtype):
    header = optodas_header(dataType=name, bytesPerPackage=CHANNELS * np.dtype(dtype).itemsize)
    intake = Intake("optodas", None).send(header, optodas(0, samples=ramp(0, dtype=dtype)))
    assert intake.in_place()
    assert (intake.out[0].sample_rate_hz, intake.out[0].time_ns) == (1000, START_NS)


def test_an_optodas_clock_may_drift_and_jitter_without_loss():
    messages = (optodas(STEPS * at, 50_000 * at + 200_000 * (at % 2)) for at in range(100))
    intake = Intake("optodas").send(optodas_header(), *messages)
    assert (intake.received, intake.lost, intake.in_place()) == (100 * STEPS, 0, True)


def test_an_optodas_clock_that_is_set_back_starts_a_new_count():
    firsts = [*range(0, 5000, STEPS), *range(-90_000, -89_000, STEPS)]
    intake = Intake("optodas").send(*stream("optodas", firsts))
    assert (intake.received, intake.lost, intake.out[-1].epoch) == (6000, 0, 1)


def test_a_new_optodas_header_changes_the_message_length_and_keeps_the_count():
    shorter = optodas(100, samples=ramp(100, 30))
    intake = Intake("optodas").send(optodas_header(), optodas(0), shorter)
    assert "the OptoDAS header promises 2008" in intake.why
    intake.send(optodas_header(nPackagesPerMessage=30), shorter)
    assert (intake.received, intake.in_place()) == (130, True)


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        (optodas_header(dtUnit="h"), "malformed"),
        (optodas_header(dt=0), "malformed"),
        (optodas_header(bytesPerPackage=21), "malformed"),
        ([b'{"nChannels": 5, '], "malformed"),
        ([b'{"nChannels": ' + b"[" * 50_000], "nested"),
        (optodas_header(roiTable="x" * 70_000), "oversized"),
    ],
)
def test_a_bad_optodas_header_leaves_the_last_good_one_in_force(header, reason):
    intake = Intake("optodas").send(optodas_header(), header, optodas(0))
    assert (intake.rejected, intake.in_place()) == ({reason: 1}, True)
