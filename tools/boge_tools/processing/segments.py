"""A job as overlapping time segments: dividing it, running one, and resuming the set."""

import gzip
import io
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import msgpack
from threadpoolctl import threadpool_limits

from boge.errors import InputError
from boge_service.messages import Output
from boge_service.pipeline import Pipeline
from boge_service.stages.readings import LatestReadings
from boge_tools.processing.cluster import connect, run_tasks
from boge_tools.processing.job import Job, Playback
from boge_tools.processing.merge import Merger
from boge_tools.recordings.recording import Advance, Warn

_SEGMENT_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Segmentation:
    """How a job is cut into segments, and the cluster that runs them."""

    address: str
    segment_s: float
    overlap_s: float


@dataclass(frozen=True)
class Segment:
    """Positions `start` to `stop` of a job. The pipeline settles from `lead_in` to `start`."""

    job: Job
    lead_in: int
    start: int
    stop: int


def run_on_cluster(
    job: Job,
    segmentation: Segmentation,
    work: Path,
    publish: Callable[[Output], None],
    warn: Warn,
    advance: Advance,
) -> dict[str, int]:
    """Process the segments that `work` does not hold yet, and merge them all in order."""
    length, overlap = (
        _whole_frames(job, segmentation.segment_s),
        _whole_frames(job, segmentation.overlap_s),
    )
    if job.config.array.motion == "fixed" and length < job.recording.steps:
        warn("a fixed array's evidence adds up from the start, so the recording is one segment")
        length = job.recording.steps
    name = f"segments-{_SEGMENT_FORMAT_VERSION}-{length}-{overlap}-{job.fingerprint()[:16]}"
    steps, rate_hz = job.recording.steps, job.recording.sample_rate_hz
    spans = [range(start, min(start + length, steps)) for start in range(0, steps, length)]
    paths = {span: work / name / f"{span.start}.msgpack.gz" for span in spans}
    missing = [span for span in spans if not _is_sound(paths[span])]
    if done := len(spans) - len(missing):
        warn(f"resuming an interrupted run; {done} of its {len(spans)} segments are done")
        advance((steps - sum(map(len, missing))) / rate_hz)

    merger, unmerged, unfinished = Merger(publish, warn), deque(spans), set(missing)

    def merge_those_ready() -> None:
        while unmerged and unmerged[0] not in unfinished:
            merger.add_segment(_entries(paths[unmerged.popleft()]))

    with connect(segmentation.address) as client:
        (work / name).mkdir(exist_ok=True)
        segments = _segments(job, missing, overlap)
        for index, packed in run_tasks(client, run_segment, segments):
            paths[missing[index]].write_bytes(packed)
            advance(len(missing[index]) / rate_hz)
            unfinished.remove(missing[index])
            merge_those_ready()
    merge_those_ready()
    return merger.counts


def run_segment(segment: Segment) -> bytes:
    """On a worker: the segment's entries, as `Merger.add_segment` takes them, packed."""
    for path in segment.job.recording.paths:
        if not path.is_file():
            raise InputError(f"a worker cannot see {path}; every worker needs it at that path")
    packed = io.BytesIO()
    with threadpool_limits(1), gzip.open(packed, "wb", compresslevel=1) as file:
        for entry in _run(segment):
            file.write(msgpack.packb(entry))
    return packed.getvalue()


def _run(segment: Segment) -> Iterator[tuple[str, Any]]:
    warnings: list[str] = []
    pipeline = Pipeline(segment.job.config)
    playback = Playback(segment.job, pipeline, warnings.append, segment.lead_in)
    for output in playback.up_to(segment.start):
        if output.topic == "bearings":
            yield "overlap", {key: output.body[key] for key in ("end_sample", "peaks")}
    warnings.clear()  # They are the previous segment's.
    before = playback.counts()
    for output in chain([pipeline.current_geometry()], playback.up_to(segment.stop)):
        yield output.topic, output.body
    yield from (("warning", warning) for warning in warnings)
    yield "counts", {name: count - before[name] for name, count in playback.counts().items()}


def _segments(job: Job, spans: Iterable[range], overlap: int) -> Iterator[Segment]:
    recording, earlier, searched = job.recording, LatestReadings(), 0
    for span in spans:
        lead_in = max(0, span.start - overlap)
        for reading in recording.stored_readings(searched, lead_in):
            earlier.add(reading)
        searched = lead_in
        needed = recording.during(lead_in, span.stop).with_earlier_readings(earlier)
        yield Segment(replace(job, recording=needed), lead_in, span.start, span.stop)


def _whole_frames(job: Job, seconds: float) -> int:
    """About this long, but such that segments begin where one process would begin a frame."""
    frame = job.recording.frame_steps
    steps = min(seconds * job.recording.sample_rate_hz, job.recording.steps + frame)
    return frame * max(1, round(steps / frame))


def _is_sound(path: Path) -> bool:
    """False for a file that is missing, or that an interruption left unfinished."""
    try:
        with gzip.open(path) as file:
            return file.seek(0, io.SEEK_END) > 0  # Reading through checks the CRC.
    except (OSError, EOFError, zlib.error):
        return False


def _entries(path: Path) -> Iterator[tuple[str, Any]]:
    with gzip.open(path) as file:
        yield from msgpack.Unpacker(file)
