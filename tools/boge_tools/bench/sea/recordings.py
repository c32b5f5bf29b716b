"""Real recordings on bent, surveyed chains, as files for `boge process`. Neither is underwater."""

import io
import json
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import tomli_w

from boge.typing import Floats
from boge_service.config import load_config
from boge_service.messages import Output
from boge_tools.bench.sea.scenes import Target
from boge_tools.processing.run import process
from boge_tools.progress import warn
from boge_tools.recordings.opening import open_recording
from boge_tools.simulator.space import link_lengths_m

_RING_CHAIN = np.array([3, 2, 1, 0, 4, 5, 6, 7])
_RING_RADIUS_M = 0.1
# The layout is not surveyed, but the measured delays fit it to 1.8 mm.
_RING_SIGMA_M = 0.002


@dataclass(frozen=True, eq=False)
class Chain:
    """A recording, its configuration, and where the elements really were."""

    recording: Path
    config: dict[str, Any]
    sample_rate_hz: float
    positions_m: Floats


@dataclass(frozen=True)
class Dataset:
    """A folder within the data directory, which has the dataset's name."""

    chain: Callable[[Path, int, Path], Chain]
    """Takes that folder, the number of a draw, and a folder to write in."""
    draws: int
    target: Target


def yellowknife(folder: Path, draw: int, work: Path) -> Chain:
    """An earthquake on an L of 13 seismometers. It has one draw, and is read where it lies."""
    plan = np.loadtxt(folder / "survey.csv", delimiter=",", skiprows=1)
    positions = np.column_stack([plan, np.zeros(len(plan))])
    with np.load(folder / "recording.npz") as archive:
        rate_hz = float(archive["sample_rate"])
    array = _array(positions, (0, 6, 12), sigma_m=30.0, speed_mps=15_429.0)
    return Chain(folder / "recording.npz", {"array": array}, rate_hz, positions)


def meeting_ring(folder: Path, draw: int, work: Path) -> Chain:
    """Speech on an S-shaped chain through a ring of 8 microphones, turned `draw` places round."""
    files = [soundfile.read(folder / f"channel-{k + 1}.wav", dtype="float32") for k in range(8)]
    rate_hz, recording = files[0][1], work / "ring.wav"
    soundfile.write(recording, np.column_stack([file[0] for file in files]), rate_hz, "FLOAT")
    microphones = (_RING_CHAIN + draw) % 8
    angles = np.radians(45.0 * microphones)
    positions = _RING_RADIUS_M * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    array = _array(positions, (0, 4, 7), _RING_SIGMA_M, speed_mps=343.0)
    config = {"array": {**array, "channels": microphones.tolist()}}
    return Chain(recording, config, rate_hz, positions)


DATASETS = {
    "yellowknife": Dataset(yellowknife, 1, Target(400.0)),
    "meeting-ring": Dataset(meeting_ring, 8, Target(0.008, of_median=True)),
}


def processed(chain: Chain, work: Path) -> Iterator[Output]:
    """Run `boge process` on a chain's files, and read back the shapes that it stored."""
    (work / "boge.toml").write_text(tomli_w.dumps(chain.config), encoding="utf-8")
    config = load_config(work / "boge.toml")
    recording = open_recording([chain.recording], config, warn)
    with redirect_stderr(io.StringIO()):  # Its progress bar would break up the bench's.
        process(config, recording, work / "results")
    with (work / "results" / "geometry.jsonl").open(encoding="utf-8") as file:
        for line in file:
            yield Output(topic="geometry", body=json.loads(line))


def _array(
    positions_m: Floats, references: tuple[int, ...], sigma_m: float, speed_mps: float
) -> dict[str, Any]:
    return {
        "link_lengths_m": link_lengths_m(positions_m).tolist(),
        "sound_speed_mps": speed_mps,
        "references": [
            {"element": element, "position_m": positions_m[element].tolist(), "sigma_m": sigma_m}
            for element in references
        ],
    }
