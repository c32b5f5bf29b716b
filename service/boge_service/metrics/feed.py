"""The ingest stage's metrics."""

from typing import Literal, get_args

from boge_service.metrics.meter import Metric

Reason = Literal[
    "format",
    "malformed",
    "version",
    "oversized",
    "nested",
    "payload",
    "no_header",
    "sample_rate",
    "channels",
    "reading",
    "repeated",
    "late",
    "stray",
]
"""Every way that a message can be unusable. docs/feeds.md explains each."""

SAMPLES_RECEIVED = Metric(
    "boge_samples_received_total", "counter", "Time steps accepted from the feed."
)
SAMPLES_LOST = Metric(
    "boge_samples_lost_total", "counter", "Time steps missing from the sender's count."
)
GAPS = Metric("boge_feed_gaps_total", "counter", "Runs of missing time steps.")
FRAMES_REJECTED = Metric(
    "boge_frames_rejected_total",
    "counter",
    "Input messages that could not be used.",
    "reason",
    get_args(Reason),
)
FRAMES_REORDERED = Metric(
    "boge_frames_reordered_total", "counter", "Frames that came out of order and were still used."
)
FRAMES_OVERLAPPING = Metric(
    "boge_frames_overlapping_total",
    "counter",
    "Frames that began with samples already received, and were trimmed.",
)
RESTARTS = Metric(
    "boge_feed_restarts_total", "counter", "Times that the sender began a new sample count."
)
READINGS = Metric(
    "boge_readings_received_total",
    "counter",
    "Positions, headings and depths accepted.",
    "kind",
    ("reference", "heading", "depth", "source"),
)
BYTES_RECEIVED = Metric("boge_feed_bytes_total", "counter", "Bytes in all input messages.")
FRAMES_WAITING = Metric(
    "boge_frames_waiting", "gauge", "Frames held back in case earlier ones are still to come."
)
SAMPLE_RATE = Metric("boge_feed_sample_rate_hertz", "gauge", "The feed's sample rate.")
