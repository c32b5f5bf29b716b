"""A second passage through a recording, which steers beams as the first one's results say."""

import logging
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import structlog

from boge.signal.delay_and_sum import TaperedFrames, delay_and_sum
from boge.signal.hop import hop_samples
from boge.signal.snapshots import HISTORY
from boge.typing import Floats
from boge_service.config import Config
from boge_service.messages import Block, Reading, Window
from boge_service.metrics.meter import Meter
from boge_service.stages.ingest import IngestStage
from boge_service.stages.subspace import SubspaceStage
from boge_tools.processing.beams.request import Beam, TrackBeam
from boge_tools.processing.beams.steering import Aim, PublishedShapes, Shape, TrackAims
from boge_tools.processing.beams.waveform import Waveform
from boge_tools.processing.job import Job
from boge_tools.recordings.recording import Advance, Warn

# The silence that stands for a restart of the sender's count, as in the NetCDF record's time.
_RESTART_PAUSE_S = 1.0


def form_beams(
    job: Job, beams: Sequence[Beam], folder: Path, warn: Warn, advance: Advance
) -> dict[str, dict[str, Any]]:
    """Write beams beside a run's rows and shapes, and give the summary's entry for each file.

    A track that is in no row gets neither.
    """
    tracks = {each: TrackAims(folder, each.track) for each in beams if isinstance(each, TrackBeam)}
    with ExitStack() as stack:
        outputs = [
            _Output(
                beam,
                tracks[beam] if isinstance(beam, TrackBeam) else Aim(beam.bearing_deg),
                Waveform(stack.enter_context(TemporaryFile(dir=folder))),
            )
            for beam in beams
            if not isinstance(beam, TrackBeam) or tracks[beam].exists
        ]
        if not outputs:
            return {}
        if (rate_hz := job.recording.sample_rate_hz) % 1:
            warn(f"a WAV file states only whole rates; the beams' true rate is {rate_hz:.10g} Hz")
        stack.enter_context(_logs_silenced())
        former = _Former(job.config, PublishedShapes(folder), outputs, rate_hz)
        for message in _accepted(job):
            if not former.take(message):
                warn("the sample rate changes, and a WAV file has only one; the beams end there")
                break
            if isinstance(message, Block):
                advance(len(message.samples) / message.sample_rate_hz)
        return {entry["file"]: entry for entry in former.finish(folder)}


@dataclass(eq=False)
class _Output:
    beam: Beam
    aims: Aim | TrackAims
    waveform: Waveform
    frames: int = 0
    calibrated_frames: int = 0


@dataclass(frozen=True, eq=False)
class _Cue:
    """What one row says of the sound about its end."""

    end_sample: float
    row: int
    shape: Shape
    signs: Floats
    history_rows: int
    """How long the front end may take to report a sound."""


class _Former:
    """The front end runs again, since no published message says which channels are reversed."""

    def __init__(
        self, config: Config, published: PublishedShapes, outputs: list[_Output], rate_hz: float
    ) -> None:
        self._array, self._published, self._outputs = config.array, published, outputs
        self._subspace, self._rate_hz = SubspaceStage(config, Meter()), rate_hz
        elements = config.array.elements
        self._frames = TaperedFrames(hop_samples(rate_hz, elements), elements)
        signs = 1.0 - np.isin(np.arange(elements), config.array.excluded)
        self._cues = deque([_Cue(-np.inf, 0, published.shape, signs, HISTORY)])
        self._epoch: int | None = None
        self._first_sample = self._length = self._shift = 0

    def take(self, message: Block | Reading) -> bool:
        """False for samples at another rate, which are not taken."""
        if not isinstance(message, Block):
            self._subspace.handle(message)
            return True
        if self._epoch is None:
            self._rate_hz, self._first_sample = message.sample_rate_hz, message.first_sample
            elements = self._array.elements
            self._frames = TaperedFrames(hop_samples(self._rate_hz, elements), elements)
        if message.sample_rate_hz != self._rate_hz:
            return False
        if message.epoch != self._epoch:
            self._steer(self._frames.flush())
            self._cues = deque([replace(self._cues[-1], end_sample=-np.inf)])
            pause = round(_RESTART_PAUSE_S * self._rate_hz) if self._length else 0
            self._epoch, self._shift = message.epoch, self._length + pause - message.first_sample
        self._cues.extend(map(self._cue, self._subspace.handle(message)))
        self._steer(self._frames.add(message.first_sample, message.samples))
        self._length = message.first_sample + len(message.samples) + self._shift
        return True

    def finish(self, folder: Path) -> list[dict[str, Any]]:
        """Write the files."""
        self._steer(self._frames.flush())
        return [
            {
                "file": each.beam.file,
                **asdict(each.beam),
                "first_sample": self._first_sample,
                "full_scale": each.waveform.write_wav(
                    folder / each.beam.file, self._length, self._rate_hz
                ),
                "calibrated_share": round(each.calibrated_frames / max(each.frames, 1), 3),
            }
            for each in self._outputs
        ]

    def _cue(self, window: Window) -> _Cue:
        self._published.reach(window.end_sample)
        signs = np.ones(self._array.elements)
        for channel in self._subspace.status()["channels"]:
            signs[channel["element"]] = -1.0 if channel["state"] == "reversed" else 0.0
        signs[list(window.excluded)] = 0.0
        history_rows = round(HISTORY * window.hop_s * self._rate_hz / self._frames.hop)
        published = self._published
        return _Cue(window.end_sample, published.row, published.shape, signs, history_rows)

    def _steer(self, frames: Iterable[tuple[int, Floats]]) -> None:
        cues = self._cues
        for centre, frame in frames:
            while len(cues) > 1 and cues[1].end_sample <= centre:
                cues.popleft()
            cue = cues[0]
            # The next row has judged the frame's second half.
            signs = cue.signs * (cues[1].signs != 0) if len(cues) > 1 else cue.signs
            aimed = {each: aim for each in self._outputs if (aim := _aim(each.aims, cue))}
            if not aimed:
                continue
            outputs, start = list(aimed), centre - self._frames.hop + self._shift
            leads_s = cue.shape.leads_m(list(aimed.values())) / self._array.sound_speed_mps
            pieces = delay_and_sum(frame, self._rate_hz, signs, cue.shape.responses, leads_s)
            for beam, later, values in pieces:
                outputs[beam].waveform.add(start + later, values)
            for each in outputs:
                each.frames += 1
                each.calibrated_frames += cue.shape.calibrated


def _aim(aims: Aim | TrackAims, cue: _Cue) -> Aim | None:
    return aims if isinstance(aims, Aim) else aims.at(cue.row, cue.history_rows)


def _accepted(job: Job) -> Iterator[Block | Reading]:
    ingest = IngestStage(job.config, Meter())
    for message in job.recording.messages(lambda _: None):
        yield from ingest.handle(message)
    yield from ingest.flush()


@contextmanager
def _logs_silenced() -> Iterator[None]:
    """The first passage has already told of every gap and bad channel."""
    usual = structlog.get_config()["wrapper_class"]
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
    try:
        yield
    finally:
        structlog.configure(wrapper_class=usual)
