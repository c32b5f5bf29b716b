"""The time of the row that the service makes, beside other libraries' MUSIC on the same lines."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

from boge.frontend.sounds import Tone
from boge.signal.covariance import RollingCovariance, Snapshot
from boge.signal.steering import power
from boge.typing import Floats
from boge_service.config import config_from_dict
from boge_service.messages import Message, Window
from boge_service.pipeline import Pipeline
from boge_tools.bench.harness.results import Row, Table
from boge_tools.bench.harness.timing import race
from boge_tools.bench.speed.peers import LIBRARIES, Spectrum, is_installed
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.simulation import Simulation

_SECONDS, _WINDOWS = 6.0, 10
# What the subspace stage decomposes of a clear line.
_SNAPSHOTS = 5
_TARGET_MS, _TARGET_RATIO = 2.0, 100
_ROW, _WHOLE = "the service's row", "the row and its subspaces"


def row_table(scenes: Mapping[str, Scenario], rounds: int) -> Table:
    """Each scene runs through the pipeline, and its last windows are then timed over and over."""
    rows = [
        {"scene": name, **row} for name, scene in scenes.items() for row in _rows(scene, rounds)
    ]
    absent = [name for name in LIBRARIES if not is_installed(name)]
    skipped = f" Skipped {' and '.join(absent)}: install `boge[peers]`." if absent else ""
    note = (
        "One thread; medians. The service's row is the publisher stage's whole work on a window: "
        "MUSIC, conventional beams, contacts and tracks. The libraries make MUSIC alone, on the "
        f"same lines, shape and bearings, from {_SNAPSHOTS} snapshots, with whatever they can "
        "prepare for a fixed shape left out of their time. They find their own subspaces, so the "
        f"ratio is to the row and its subspaces.{skipped}"
    )
    return Table("One row", "timed", rows, note)


def with_harmonics(scene: Scenario, ratios: Sequence[float]) -> Scenario:
    """The scene, with its one source's one line at each of these multiples of its frequency."""
    (source,) = scene.sources
    (line,) = source.lines
    lines = tuple(replace(line, frequency_hz=ratio * line.frequency_hz) for ratio in ratios)
    return replace(scene, sources=(replace(source, lines=lines),), tones_hz=())


def _rows(scene: Scenario, rounds: int) -> Iterator[Row]:
    pipeline, windows = _listened(scene)
    replayed, tones = itertools.cycle(windows), windows[-1].tones
    positions_m = np.array(pipeline.current_geometry().body["positions_m"])
    body = pipeline.publisher.handle(windows[-1])[0].body
    bearings_deg = body["start_deg"] + body["step_deg"] * np.arange(len(body["music_db"]))
    covariances = [(_covariance(tone), tone.noise_power) for tone in tones]
    signs = np.ones(len(positions_m))

    def row() -> Floats:
        return np.asarray(pipeline.publisher.handle(next(replayed))[0].body["music_db"])

    def whole() -> Floats:
        for covariance, noise in covariances:
            covariance.signal_subspace(signs, noise)
        return row()

    entries: dict[str, Callable[[], Floats]] = {_ROW: row, _WHOLE: whole}
    for name, prepare in LIBRARIES.items():
        if is_installed(name):
            spectra = [prepare(positions_m, tone.frequency_hz, bearings_deg) for tone in tones]
            label = "`boge.music`" if name == "boge" else f"{name} {version(name)}"
            entries[label] = partial(_averaged, spectra, tones)
    seconds = race(entries, rounds)
    for name, work in entries.items():
        ms, ratio = 1e3 * seconds[name], seconds[name] / seconds[_WHOLE]
        result: dict[str, Any] = {
            "work": name,
            "ms": ms,
            "peak (°)": bearings_deg[work().argmax()] % 360,
        }
        if name == _ROW:
            result |= {"target": f"{_TARGET_MS:g} ms", "met": ms <= _TARGET_MS}
        elif name != _WHOLE:
            result["times as long"] = ratio
        if name.startswith("pyroomacoustics"):
            result |= {"target": f"{_TARGET_RATIO} times", "met": ratio >= _TARGET_RATIO}
        yield result


def _listened(scene: Scenario) -> tuple[Pipeline, list[Window]]:
    """A pipeline that has heard the scene, and its last windows."""
    pipeline, windows = Pipeline(config_from_dict(scene.config())), list[Window]()
    for message in Simulation(scene).messages(_SECONDS):
        for block in pipeline.ingest.handle(message):
            for window in pipeline.subspace.handle(block):
                messages: list[Message] = [window, *pipeline.calibration.handle(window)]
                for each in messages:
                    pipeline.publisher.handle(each)
                windows.append(window)
    return pipeline, windows[-_WINDOWS:]


def _covariance(tone: Tone) -> RollingCovariance:
    """As the subspace stage held it."""
    covariance = RollingCovariance()
    for sample, values in zip(tone.snapshot_samples.tolist(), tone.snapshots.T, strict=True):
        snr = float(np.mean(power(values) / tone.noise_power)) - 1
        covariance.snapshots.append(Snapshot(sample, values, 1.0, snr))
    return covariance


def _averaged(spectra: Sequence[Spectrum], tones: Sequence[Tone]) -> Floats:
    pairs = zip(spectra, tones, strict=True)
    return np.asarray(np.mean([each(tone.snapshots[:, -_SNAPSHOTS:]) for each, tone in pairs], 0))
