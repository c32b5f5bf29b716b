"""`[navigation] listen`: sentences from a UDP port, placed on the feed's sample count."""

import socket
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace

import structlog

from boge.errors import InputError
from boge_service.config import Config
from boge_service.feeds.navigation.decoder import SentenceDecoder
from boge_service.feeds.navigation.sentences import Unused
from boge_service.logs import RateLimiter
from boge_service.messages import Block, Frame, Reading
from boge_service.metrics.meter import Meter
from boge_service.metrics.navigation import SENTENCES, Outcome

MAX_SENTENCES_A_SECOND = 1000
MAX_WAITING = 1024
MAX_SKEW_S = 600.0
NO_CLOCK = (
    "the feed has no clock, so NMEA and AIS positions cannot be matched to its samples; "
    "give time_ns in its frames"
)

_DATAGRAM_BYTES, _DATAGRAMS_AT_ONCE = 65_535, 1024


class Listener:
    """It never waits, and its work is bounded, so a flood cannot hold up the samples."""

    def __init__(self, config: Config, meter: Meter) -> None:
        settings, origin = config.navigation, config.array.origin
        assert origin is not None
        self._decoder, self._meter = SentenceDecoder(settings, origin), meter
        self._socket = _bound(*settings.address)
        self._waiting: deque[tuple[int, str]] = deque()
        """Lines, and when they arrived. They wait only for the first frame."""
        self._second, self._taken = 0, 0
        self._newest: Frame | Block | None = None
        self._newest_ns = 0
        self._log_limit = RateLimiter()

    def close(self) -> None:
        """Free the port."""
        self._socket.close()

    def set_clock(self, newest: Frame | Block) -> None:
        """Take the feed's clock from samples that have just arrived."""
        self._newest, self._newest_ns = newest, time.monotonic_ns()

    def readings(self) -> list[Reading]:
        """From all that has arrived since the last call."""
        with suppress(OSError):
            for _ in range(_DATAGRAMS_AT_ONCE):
                self._take(self._socket.recv(_DATAGRAM_BYTES))
        readings: list[Reading] = []
        while self._newest and self._waiting:
            try:
                readings += self._read(self._newest, *self._waiting.popleft())
                self._count("used")
            except Unused as unused:
                self._count(unused.outcome)
        return readings

    def _take(self, datagram: bytes) -> None:
        now_ns = time.monotonic_ns()
        if now_ns // 10**9 != self._second:
            self._second, self._taken = now_ns // 10**9, 0
        room = MAX_SENTENCES_A_SECOND - self._taken
        lines = list(filter(bytes.strip, datagram.splitlines())) if room else [datagram]
        self._waiting += ((now_ns, line.decode("latin-1")) for line in lines[:room])
        self._taken += len(lines[:room])
        self._count("excess", len(lines[room:]))
        while len(self._waiting) > MAX_WAITING:
            self._waiting.popleft()
            self._count("excess")

    def _read(self, newest: Frame | Block, arrival_ns: int, line: str) -> list[Reading]:
        first_s, rate_hz = (newest.time_ns or 0) / 1e9, newest.sample_rate_hz
        now_s = first_s + len(newest.samples) / rate_hz + (arrival_ns - self._newest_ns) / 1e9
        self._decoder.now_s = now_s
        if not (fix := self._decoder.read(line)):
            return []
        sample = newest.first_sample + round((fix.time_s - first_s) * rate_hz)
        if newest.time_ns is None:
            self._warn(NO_CLOCK)
        elif abs(fix.time_s - now_s) > MAX_SKEW_S:
            self._warn(f"a position is {fix.time_s - now_s:+.0f} s from the feed's clock; use UTC")
        elif sample >= 0:
            return [replace(fix.reading, sample=sample)]
        raise Unused("untimed")

    def _count(self, outcome: Outcome, sentences: int = 1) -> None:
        self._meter.count(SENTENCES, sentences, outcome)

    def _warn(self, problem: str) -> None:
        if self._log_limit.allow():
            structlog.get_logger().warning("navigation not used", detail=problem)


def _bound(host: str, port: int) -> socket.socket:
    udp = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    try:
        udp.bind((host, port))
    except OSError as error:
        udp.close()
        raise InputError(
            f"navigation.listen: cannot bind UDP port {port} on {host}: {error.strerror}"
        ) from None
    udp.setblocking(False)
    return udp
