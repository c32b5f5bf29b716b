"""The subspace and publisher stages' metrics."""

from collections.abc import Iterator

from boge_service.metrics.meter import Meter, Metric

CHANNELS = Metric(
    "boge_channels",
    "gauge",
    "Channels in each state. Healthy and reversed ones are in use.",
    "state",
    ("healthy", "reversed", "excluded", "dead", "stuck", "clipped", "loud", "nan", "misplaced"),
)
CHANNEL_FAULTS = Metric(
    "boge_channel_faults_total",
    "counter",
    "Times that a healthy channel was found faulty.",
    "state",
    ("reversed", "dead", "stuck", "clipped", "loud", "nan", "misplaced"),
)
LINES = Metric(
    "boge_lines",
    "gauge",
    "Spectral lines present: tones that are in use, spare ones beyond the limit, hum and strum.",
    "kind",
    ("tone", "spare", "hum", "strum"),
)
BROADBAND = Metric(
    "boge_broadband_sounds",
    "gauge",
    "Steady broadband sources present, and transients heard in the last 20 hops.",
    "kind",
    ("band", "transient"),
)
SNAPS = Metric(
    "boge_snaps_blanked_total", "counter", "Clicks on one channel alone that were blanked."
)
LINES_FOLLOWED = Metric(
    "boge_lines_followed_total", "counter", "Lines, bands and transients followed, even briefly."
)
SNAPSHOTS_SKIPPED = Metric(
    "boge_snapshots_skipped_total",
    "counter",
    "Snapshots not taken, because of a long gap in the samples or too few usable channels.",
)
ROWS = Metric("boge_bearing_rows_total", "counter", "Rows of the bearing-time record made.")
CONTACTS = Metric("boge_contacts", "gauge", "Peaks in the newest row.")
TRACKS = Metric("boge_tracks_started_total", "counter", "Track numbers given to contacts.")


def serial_numbers(meter: Meter, counter: Metric, first: int) -> Iterator[int]:
    """Numbers that are drawn from a counter, so that they carry on when a stage is restarted."""
    while True:
        meter.count(counter)
        yield first + int(meter.value(counter)) - 1
