"""`boge record`: storing whatever a live feed sends."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import Event, Thread

import structlog
import zmq

from boge.errors import InputError
from boge_service.config import Config
from boge_service.feeds import Decoder, Rejected, make_decoder
from boge_service.feeds.navigation.live import Listener
from boge_service.messages import Frame, Reading
from boge_service.metrics.meter import Meter
from boge_service.stages.ingest import IngestStage
from boge_service.transport.feed_socket import FeedReconnector, open_feed
from boge_tools.recordings.live.writer import RotatingWriter
from boge_tools.recordings.recording import Advance

_POLL_MS = 100
_SYNC_EVERY_S = 1.0


def record(
    config: Config, writer: RotatingWriter, stop: Event, seconds: float | None, advance: Advance
) -> dict[str, int]:
    """Store the feed until `stop` is set or `seconds` of samples are stored.

    Every message that can be decoded is stored, even one that does not fit the configuration:
    that can be corrected afterwards. Returns the status of an ingest stage given the same feed.
    """
    decoder, ingest = make_decoder(config), IngestStage(config, Meter())
    context = zmq.Context()
    stored_s, listener = 0.0, _listener(config)
    try:
        feed = open_feed(context, config)
        reconnector = FeedReconnector(feed, config)
        with _syncing(writer):
            while not stop.is_set() and (seconds is None or stored_s < seconds - 1e-9):
                if reconnector.check():
                    ingest.reject("oversized", "the sender was cut off for an oversized message")
                if ingest.should_rejoin():
                    reconnector.rejoin()
                for reading in listener.readings() if listener else ():
                    writer.write(reading)
                if not feed.poll(_POLL_MS):
                    continue
                parts = feed.recv_multipart()
                ingest.receive(parts, time.monotonic_ns())
                for message in _decoded(decoder, parts):
                    writer.write(message)
                    if isinstance(message, Frame):
                        if listener:
                            listener.set_clock(message)
                        stored_s += len(message.samples) / message.sample_rate_hz
                        advance(len(message.samples) / message.sample_rate_hz)
    finally:
        context.destroy(linger=0)
        writer.close()
        if listener:
            listener.close()
    ingest.flush()
    return ingest.status()


def _listener(config: Config) -> Listener | None:
    try:
        return Listener(config, Meter()) if config.navigation.listen else None
    except InputError as error:
        # The service may have the port, and the samples are worth having all the same.
        structlog.get_logger().warning("NMEA and AIS are not recorded", detail=str(error))
        return None


def _decoded(decoder: Decoder, parts: Sequence[bytes]) -> Sequence[Frame | Reading]:
    try:
        return decoder.decode(parts)
    except Rejected:
        return ()  # The ingest stage has counted and logged it.


@contextmanager
def _syncing(writer: RotatingWriter) -> Iterator[None]:
    """Sync in the background, so that a slow disk does not hold up the feed."""
    done = Event()

    def keep_syncing() -> None:
        while not done.wait(_SYNC_EVERY_S):
            writer.sync()

    thread = Thread(target=keep_syncing, name="sync")
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
