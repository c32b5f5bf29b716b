"""NMEA 0183 and AIS: from sentences to readings, and over UDP onto the sample count."""

from contextlib import closing, suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from structlog.testing import capture_logs

from boge.errors import InputError
from boge_service.config import config_from_dict
from boge_service.feeds.navigation.decoder import SentenceDecoder
from boge_service.feeds.navigation.live import MAX_SENTENCES_A_SECOND, NO_CLOCK, Listener
from boge_service.feeds.navigation.sentences import Unused
from boge_service.messages import Frame, ReferenceFix
from boge_service.metrics.meter import Meter
from boge_service.metrics.navigation import SENTENCES
from support.feeds import ARRAY
from support.nmea import (
    MIDNIGHT_S,
    ORIGIN,
    ais,
    free_udp_port,
    gga,
    rmc,
    send,
    ship_at,
    ship_called,
    summed,
)


def configured(**navigation):
    return config_from_dict({"array": ARRAY | {"origin": ORIGIN}, "navigation": navigation})


def fixes(lines, now_s=MIDNIGHT_S, **navigation):
    config = configured(**navigation)
    decoder = SentenceDecoder(config.navigation, config.array.origin, now_s)
    return [fix for line in lines if (fix := decoder.read(line))]


def test_a_ship_is_its_number_until_it_gives_its_name_and_size():
    where = ship_at(0, 300.0, -400.0)
    twin = [*ship_called("<B>=A1", 20, mmsi=7), ship_at(0, 0, 0, mmsi=7)]
    first, second, other = (
        each.reading for each in fixes([where, *ship_called("<B>=A1", 24), where, *twin])
    )
    assert (first.source, second.source) == ("366000001", "<B>=A1")
    assert other.source == "<B>=A1 (000000007)"
    assert (first.sigma_m, second.sigma_m) == pytest.approx((50.25, 13.0), abs=0.01)
    assert second.position_m == pytest.approx((300.0, -400.0, -2.0), abs=0.2)


def test_the_parts_of_two_messages_may_interleave():
    a, b = ship_called("A", 10, mmsi=1), ship_called("B", 10, mmsi=2)
    b = [summed(each[1:-3].replace(",A,", ",B,"), "!") for each in b]
    lines = [a[0], b[0], a[1], b[1], ship_at(0, 0, 0, mmsi=1), ship_at(0, 0, 0, mmsi=2)]
    assert [each.reading.source for each in fixes(lines)] == ["A", "B"]


def test_times_run_on_through_midnight():
    lines = [gga(MIDNIGHT_S - 1, 0, 0), gga(MIDNIGHT_S + 1, 0, 0), ship_at(MIDNIGHT_S - 2, 0, 0)]
    assert [each.time_s - MIDNIGHT_S for each in fixes(lines, MIDNIGHT_S - 900)] == [-1, 1, -2]


@pytest.mark.parametrize(
    "form",
    [
        summed("s:shore,c:1798765205", "\\") + "\\{}",
        summed("c:1798765205000", "\\") + "\\{}",
        "2027-01-01T01:00:05Z {}",
        "2027-01-01 03:00:05.25+02:00,{}",
        "1798765205.5\t{}",
        "{},1798765205",
    ],
)
def test_a_loggers_stamp_gives_the_minute(form):
    (fix,) = fixes([form.format(ship_at(3, 0, 0))])
    assert fix.time_s == MIDNIGHT_S + 3603


def test_the_own_ships_offset_turns_with_its_heading_or_else_its_course():
    at = MIDNIGHT_S
    lines = [gga(at, 0, 0), rmc(at + 1, 0, 0, 180), gga(at + 1, 0, 0), summed("HEHDT,90.0,T")]
    found = fixes([*lines, gga(at + 2, 0, 0)], own_ship="head", offset_m=[-40, 3, -9], sigma_m=1)
    blind, by_course, by_gyro = (each.reading for each in found)
    assert isinstance(blind, ReferenceFix)
    assert by_course.position_m == pytest.approx((-3, 40, -9), abs=0.05)
    assert by_gyro.position_m == pytest.approx((-40, -3, -9), abs=0.05)
    assert blind.sigma_m > 40 > by_course.sigma_m > by_gyro.sigma_m > 1


UNUSED = [
    ("checksum", gga(MIDNIGHT_S, 0, 0).replace("GPGGA,0", "GPGGA,1")),
    ("checksum", "\\c:1798765205*00\\" + ship_at(0, 0, 0)),
    ("malformed", gga(MIDNIGHT_S, 0, 0)[:-3]),
    ("malformed", summed("AIVDM,1,1,,A,15M,0", "!")),
    ("incomplete", ship_called("A", 10)[1]),
    ("unavailable", gga(MIDNIGHT_S, 0, 0, quality=0)),
    ("unavailable", summed("GPRMC,,V,,,,,,,,,,N")),
    ("unavailable", ship_at(0, 0, 0, lat=91, lon=181)),
    ("unavailable", ship_at(0, 0, 0, second=62)),
    ("distant", ship_at(0, 30_000, 0)),
    ("distant", ship_at(0, 0, 0, lat=-32.98, lon=62.64)),
    ("ignored", summed("SDDPT,40.1,0.5")),
    ("ignored", ais(type=21)[0]),
]


@given(
    st.sampled_from([gga(0, 0, 0), rmc(0, 0, 0), ship_at(0, 0, 0), *ship_called("A", 9)]),
    st.integers(1, 70),
    st.integers(0, 70),
    st.text("0123456789,.-:ANWnaife@w", max_size=8),
)
def test_a_damaged_sentence_with_a_good_checksum_is_read_or_counted(line, at, cut, text):
    with suppress(Unused):
        for fix in fixes([summed(line[1:-3][:at] + text + line[1:-3][at + cut :], line[0])]):
            assert np.isfinite([fix.time_s, *fix.reading.position_m]).all()


@pytest.fixture
def listening():
    port, meter = free_udp_port(), Meter()
    with closing(Listener(configured(listen=f"udp://127.0.0.1:{port}"), meter)) as listener:
        yield listener, port, meter


def frame(time_s):
    time_ns = time_s and round(time_s * 1e9)
    samples = np.zeros((100, 4))
    return Frame(first_sample=50_000, samples=samples, sample_rate_hz=1e3, time_ns=time_ns)


def test_a_position_waits_for_the_first_frame_and_takes_its_sample_from_time_ns(listening):
    listener, port, meter = listening
    send(port, *ship_called("TERN", 30), ship_at(MIDNIGHT_S - 2, 10, 20))
    assert listener.readings() == []
    listener.set_clock(frame(MIDNIGHT_S + 0.5))
    assert [(each.source, each.sample) for each in listener.readings()] == [("TERN", 47_500)]
    assert meter.value(SENTENCES, "used") == 3


@pytest.mark.parametrize(("outcome", "line"), UNUSED)
def test_every_unused_sentence_is_counted(listening, outcome, line):
    listener, port, meter = listening
    listener.set_clock(frame(MIDNIGHT_S))
    send(port, line)
    assert (listener.readings(), meter.value(SENTENCES, outcome)) == ([], 1)


@pytest.mark.parametrize(("time_s", "words"), [(None, NO_CLOCK), (MIDNIGHT_S + 3600, "-3600 s")])
def test_a_feed_with_no_clock_or_in_local_time_is_told_so(listening, time_s, words):
    listener, port, meter = listening
    listener.set_clock(frame(time_s))
    send(port, gga(MIDNIGHT_S, 0, 0))
    with capture_logs() as logs:
        assert listener.readings() == []
    assert words in logs[0]["detail"]
    assert meter.value(SENTENCES, "untimed") == 1


def test_a_flood_is_cut_to_the_stated_rate(listening):
    listener, port, meter = listening
    listener.set_clock(frame(MIDNIGHT_S))
    send(port, *["x"] * (MAX_SENTENCES_A_SECOND + 50))
    listener.readings()
    assert meter.value(SENTENCES, "excess") == 50


def test_a_port_in_use_is_named(listening):
    with pytest.raises(InputError, match=r"navigation\.listen: cannot bind UDP port"):
        Listener(configured(listen=f"udp://127.0.0.1:{listening[1]}"), Meter())


@pytest.mark.parametrize(
    ("array", "navigation", "message"),
    [
        ({}, {"listen": "udp://127.0.0.1:10110"}, "array.origin is missing"),
        ({"origin": ORIGIN}, {"listen": "udp://0.0.0.0:10110"}, "add expose = true"),
        ({"origin": ORIGIN}, {"listen": "tcp://127.0.0.1:10110"}, "must look like"),
        ({}, {"element": 99}, "navigation.element is 99"),
    ],
)
def test_a_bad_section_is_explained(array, navigation, message):
    with pytest.raises(InputError, match=message):
        config_from_dict({"array": ARRAY | array, "navigation": navigation})
