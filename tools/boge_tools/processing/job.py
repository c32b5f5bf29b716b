"""What there is to process, and its playback through a pipeline."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.metadata import version

from boge_service.config import Config
from boge_service.messages import Frame, Output
from boge_service.pipeline import Pipeline
from boge_tools.recordings.recording import Advance, Recording, Warn
from boge_tools.recordings.sensors.readings import ReadingQueue

_COUNTS = ("samples_received", "samples_lost", "frames_rejected", "restarts")


@dataclass(frozen=True)
class Job:
    """Everything that the published maps depend on."""

    config: Config
    recording: Recording

    def fingerprint(self, *options: object) -> str:
        """Equal for two jobs that give the same results. Files count by name, size and date."""
        digest = hashlib.sha256(version("boge").encode())
        sections = {"array", "signal", "calibration"}
        digest.update(self.config.model_dump_json(include=sections).encode())
        digest.update(repr((self.recording.hints, self.recording.readings, options)).encode())
        spans = [(each.sample, each.file.steps) for each in self.recording.files]
        digest.update(repr(spans).encode())
        for path in self.recording.paths:
            status = path.stat()
            digest.update(repr((path.resolve(), status.st_size, status.st_mtime_ns)).encode())
        return digest.hexdigest()


class Playback:
    """One pipeline, fed a job's messages from some position onwards."""

    def __init__(self, job: Job, pipeline: Pipeline, warn: Warn, start: int = 0) -> None:
        self._pipeline = pipeline
        self._recording = job.recording
        self._readings = ReadingQueue(job.recording.readings)
        self._warn = warn
        self._position = start

    def up_to(self, stop: int, advance: Advance = lambda _: None) -> Iterator[Output]:
        """Carry on as far as position `stop`, and give what is published on the way."""
        start, self._position = self._position, stop
        messages = self._recording.between(start, stop, self._warn)
        for message in self._readings.among(messages):
            yield from self._pipeline.feed(message)
            if isinstance(message, Frame):
                advance(len(message.samples) / message.sample_rate_hz)
        if stop == self._recording.steps:
            yield from self._pipeline.flush()

    def counts(self) -> dict[str, int]:
        """The ingest stage's totals so far."""
        status = self._pipeline.ingest.status()
        return {name: status[name] for name in _COUNTS}


def run_here(
    job: Job, pipeline: Pipeline, publish: Callable[[Output], None], warn: Warn, advance: Advance
) -> dict[str, int]:
    """Process the whole job on this machine, and return the ingest stage's totals."""
    playback = Playback(job, pipeline, warn)
    publish(pipeline.current_geometry())
    for output in playback.up_to(job.recording.steps, advance):
        publish(output)
    return playback.counts()
