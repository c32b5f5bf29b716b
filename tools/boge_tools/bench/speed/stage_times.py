"""Where the time of `boge process` goes, beside the least that any method must spend."""

import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from boge.signal.hop import HOP_S, hop_samples
from boge_service.config import load_config
from boge_service.pipeline import Pipeline
from boge_tools.bench.harness.results import Row, Table
from boge_tools.bench.harness.timing import race
from boge_tools.bench.speed.process_speed import START_S, Saved
from boge_tools.processing.job import Job, run_here
from boge_tools.processing.results import Results
from boge_tools.progress import warn
from boge_tools.recordings.opening import open_recording

_READING, _FFT, _WRITING = "reading the samples", "one FFT of them", "writing the results"
_STAGES = ("ingest", "subspace", "calibration", "publisher")
_ROUNDS = 5


def stage_seconds(file: Saved, seconds: float) -> dict[str, float]:
    """Each part's processor time for a second of the file's first `seconds`."""
    _spent(file, START_S)  # Loads the kernels.
    return {part: spent_s / seconds for part, spent_s in _spent(file, seconds).items()}


def stage_table(scenes: Mapping[str, Mapping[str, float]]) -> Table:
    """From each scene's `stage_seconds`."""

    def total(parts: Sequence[str]) -> dict[str, float]:
        return {name: 1e3 * HOP_S * sum(each[p] for p in parts) for name, each in scenes.items()}

    work = (_READING, *_STAGES, _WRITING)
    whole, floor = total(work), total((_READING, _FFT))
    rows: list[Row] = [{"part": part, **total([part])} for part in work]
    rows += [
        {"part": "in all", **whole},
        {"part": f"the floor: {_READING}, and {_FFT}", **floor},
        {"part": "times the floor", **{name: whole[name] / floor[name] for name in scenes}},
    ]
    note = (
        f"Milliseconds of one core for each {HOP_S:g} s of sound, with the stages in one process "
        "and the first calibration included. The floor's FFT has no taper and no overlap."
    )
    return Table("Where the time goes", "timed", rows, note)


def _spent(file: Saved, seconds: float) -> dict[str, float]:
    config = load_config(file.config)
    recording = open_recording([file.recording], config, warn, stop=str(seconds))
    pipeline, spent_s = Pipeline(config), defaultdict[str, float](float)

    def timed(part: str, work: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began_s = time.process_time()
            result = work(*arguments)
            spent_s[part] += time.process_time() - began_s
            return result

        return call

    for name in _STAGES:
        stage = getattr(pipeline, name)
        stage.warm_up()
        stage.handle = timed(name, stage.handle)
    with tempfile.TemporaryDirectory() as folder, Results(Path(folder), config) as results:
        run_here(
            Job(config, recording), pipeline, timed(_WRITING, results.add), warn, lambda _: None
        )
    timed(_READING, lambda: sum(1 for _ in recording.messages(warn)))()
    steps = hop_samples(recording.sample_rate_hz, recording.channels)
    hop = np.random.default_rng(0).standard_normal((recording.channels, steps), np.float32)
    spent_s[_FFT] = race({_FFT: lambda: fft.rfft(hop)}, _ROUNDS)[_FFT] * recording.steps / steps
    return spent_s
