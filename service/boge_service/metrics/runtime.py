"""The metrics of what surrounds the stages: processes, queues, sockets and stored state."""

from boge_service.metrics.meter import Metric

STAGES = ("ingest", "subspace", "calibration", "publisher")
QUEUES = (
    *STAGES,
    "ingest_to_subspace",
    "subspace_to_calibration",
    "subspace_to_publisher",
    "calibration_to_publisher",
    "publisher_to_subscribers",
)
"""Each stage's input, then the sending end of each link."""

START_TIME = Metric(
    "boge_start_time_seconds",
    "gauge",
    "Unix time at which the service started. It changes each time the whole service is restarted.",
)
STAGE_UP = Metric(
    "boge_stage_up", "gauge", "1 while a stage's process is answering.", "stage", STAGES
)
STAGE_READY = Metric(
    "boge_stage_ready",
    "gauge",
    "1 once a stage has loaded its kernels and is taking messages.",
    "stage",
    STAGES,
)
RESTARTS = Metric(
    "boge_stage_restarts_total",
    "counter",
    "Times a stage was started again after it ended or hung.",
    "stage",
    STAGES,
)
MEMORY = Metric(
    "boge_stage_memory_bytes",
    "gauge",
    "Resident memory of a stage's process, or of the supervisor.",
    "stage",
    (*STAGES, "supervisor"),
)
CPU = Metric(
    "boge_stage_cpu_seconds_total",
    "counter",
    "Processor time used by a stage, or by the supervisor.",
    "stage",
    (*STAGES, "supervisor"),
)
FEED_STATE = Metric(
    "boge_feed_state",
    "gauge",
    "1 for the feed's current state, 0 for the others.",
    "state",
    ("waiting", "receiving", "stalled"),
)
FEED_DISCONNECTS = Metric(
    "boge_feed_disconnects_total", "counter", "Connections to a sender that ended."
)
QUEUE_MESSAGES = Metric(
    "boge_queue_messages", "gauge", "Messages waiting in a queue.", "queue", QUEUES
)
QUEUE_BYTES = Metric("boge_queue_bytes", "gauge", "Bytes waiting in a queue.", "queue", QUEUES)
QUEUE_SHED = Metric(
    "boge_queue_shed_total",
    "counter",
    "Old messages dropped from a queue because its reader fell behind.",
    "queue",
    tuple(name for name in QUEUES if "calibration" not in name),
)
WINDOWS_SKIPPED = Metric(
    "boge_calibration_windows_skipped_total",
    "counter",
    "Windows that calibration passed over for a newer one. Some are normal.",
)
SAMPLES_SHED = Metric(
    "boge_samples_shed_total",
    "counter",
    "Time steps that were received, then dropped because the subspace stage fell behind.",
)
SAMPLES_PROCESSED = Metric(
    "boge_samples_processed_total", "counter", "Time steps that the subspace stage took in."
)
BAD_MESSAGES = Metric(
    "boge_link_messages_rejected_total",
    "counter",
    "Messages on the links between stages that could not be understood.",
)
LATENCY = Metric(
    "boge_row_latency_seconds",
    "histogram",
    "From the arrival of the frame that completed a bearing row to that row's publication.",
    buckets=(0.005, 0.01, 0.02, 0.03, 0.04, 0.05, 0.075, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0),
)
PUBLISHED = Metric(
    "boge_messages_published_total",
    "counter",
    "Messages published.",
    "topic",
    ("geometry", "bearings", "status"),
)
SUBSCRIBERS = Metric("boge_subscribers", "gauge", "Connections to the publish endpoint.")
SUBSCRIBER_STALLS = Metric(
    "boge_subscriber_stalls_total",
    "counter",
    "Times a subscriber's queue filled, after which it misses messages until it reads again.",
)
KEYS_REFUSED = Metric(
    "boge_keys_refused_total",
    "counter",
    "Connections refused because their CURVE key is not allowed.",
    "channel",
    ("ingest", "publish", "stages"),
)
STATE_EVENTS = Metric(
    "boge_state_events_total",
    "counter",
    "What happened to the files in state_dir.",
    "event",
    ("saved", "save_failed", "restored", "set_aside"),
)
