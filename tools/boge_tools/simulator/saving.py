"""Stores a scenario as files that `boge process` reads, with the truth beside them."""

import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import numpy as np
import soundfile
import tomli_w

from boge.errors import InputError
from boge_service.messages import Frame
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.simulation import Simulation
from boge_tools.simulator.waveforms import Samples

_TRUTH_INTERVAL_S = 0.2
# libsndfile's limit, and what a WAV header can count.
_MOST_WAV_CHANNELS = 1024
_MOST_WAV_BYTES = 2**32 - 2**16


def save_recording(
    scenario: Scenario,
    seconds: float,
    folder: Path,
    on_frame: Callable[[Frame], None] = lambda frame: None,
) -> list[Path]:
    """Write the recording, its configuration, its truth and any readings. Returns their paths."""
    rate_hz, channels = scenario.sample_rate_hz, scenario.array.elements
    as_wav = channels <= _MOST_WAV_CHANNELS and float(scenario.stated_rate_hz).is_integer()
    names = ["recording.wav" if as_wav else "recording.npy", "boge.toml", "truth.jsonl"]
    paths = [folder / name for name in names + ["readings.jsonl"] * scenario.has_readings]
    _check_room(folder, paths, round(4 * seconds * rate_hz * channels))
    try:
        _write(scenario, seconds, paths, on_frame)
    except BaseException:
        # None was there before, and a part of the set would only block the next attempt.
        for path in paths:
            path.unlink(missing_ok=True)
        raise
    return paths


def _write(
    scenario: Scenario, seconds: float, paths: list[Path], on_frame: Callable[[Frame], None]
) -> None:
    recording, config, truth, *readings = paths
    rate_hz = scenario.sample_rate_hz
    shape = round(seconds * rate_hz), scenario.array.elements
    as_wav = recording.suffix == ".wav"
    config.write_text(tomli_w.dumps(scenario.config()), encoding="utf-8")
    with truth.open("w", encoding="utf-8") as file:
        for sample in range(0, shape[0] + 1, max(1, round(_TRUTH_INTERVAL_S * rate_hz))):
            print(json.dumps(scenario.truth_map(sample)), file=file)
    writer = _wav(recording, shape, scenario.stated_rate_hz) if as_wav else _npy(recording, shape)
    with writer as write:
        for message in Simulation(scenario).messages(seconds):
            if isinstance(message, Frame):
                write(message.samples)
                on_frame(message)
            else:
                with readings[0].open("a", encoding="utf-8") as file:
                    print(json.dumps({"v": 1, **asdict(message)}), file=file)


def _check_room(folder: Path, paths: list[Path], size_bytes: int) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    for path in paths:
        if path.exists():
            raise InputError(f"{path} is already there; remove it, or choose another --out")
    free_bytes = shutil.disk_usage(folder).free
    if size_bytes > free_bytes:
        raise InputError(
            f"the recording would take {size_bytes / 1e9:,.1f} GB, and {folder} has room for "
            f"{free_bytes / 1e9:,.1f} GB; lower --seconds"
        )


@contextmanager
def _wav(path: Path, shape: tuple[int, int], rate_hz: float) -> Iterator[Callable[[Samples], None]]:
    kind = "WAV" if 4 * shape[0] * shape[1] < _MOST_WAV_BYTES else "RF64"
    try:
        with soundfile.SoundFile(path, "w", int(rate_hz), shape[1], "FLOAT", format=kind) as file:
            yield file.write
    except soundfile.SoundFileError as error:
        raise OSError(f"cannot write {path}: {error}") from None


@contextmanager
def _npy(path: Path, shape: tuple[int, int]) -> Iterator[Callable[[Samples], None]]:
    with path.open("wb") as file:
        header = {"descr": np.dtype(np.float32).str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        yield lambda samples: samples.tofile(file)
