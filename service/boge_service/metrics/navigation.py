"""The NMEA listener's metrics."""

from typing import Literal, get_args

from boge_service.metrics.meter import Metric

Outcome = Literal[
    "used",
    "ignored",
    "checksum",
    "malformed",
    "incomplete",
    "unavailable",
    "distant",
    "untimed",
    "excess",
]
"""What can become of a sentence. docs/known-sources.md explains each."""

SENTENCES = Metric(
    "boge_navigation_sentences_total",
    "counter",
    "NMEA 0183 and AIS sentences received, by what became of them.",
    "outcome",
    get_args(Outcome),
)
