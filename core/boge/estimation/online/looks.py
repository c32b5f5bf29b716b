"""The newest wavefronts, from as few snapshots as the noise allows.

A moving source smears a long average. Short looks, each with its own bearing, do not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boge.conventions import wavenumber
from boge.estimation.initialise.association import MIXED_RIPPLE
from boge.estimation.initialise.seeds import ranked
from boge.estimation.measurements.extraction import FEWEST_ELEMENTS, estimate_subspace
from boge.estimation.measurements.hum import ONLY_HUM, is_hum
from boge.estimation.measurements.wavefront import Wavefront, without_strays
from boge.estimation.online.records import LineSnapshots
from boge.estimation.task import Task

# Signal over noise on each element: what the best line is averaged up to, and the least of use.
_WANTED_SNR, _LEAST_SNR = 5.0, 1.2
_MOST_LINES = 8
# Neighbouring snapshots overlap, so an average holds this much more noise than its length implies.
_OVERLAP = 1.33


@dataclass(frozen=True, eq=False)
class Look:
    """Wavefronts that hold at one moment."""

    fronts: list[Wavefront]
    first_s: float
    last_s: float
    """The times of the first and last snapshots in them."""

    @property
    def time_s(self) -> float:
        """The moment."""
        return (self.first_s + self.last_s) / 2


def newest_look(task: Task, lines: Sequence[LineSnapshots]) -> Look | str:
    """The look at the newest snapshots, or why there is none."""
    lines = [line for line in lines if np.count_nonzero(line.snapshots[:, -1]) >= FEWEST_ELEMENTS]
    if not lines:
        return "too few channels are usable"
    snrs = {line.name: _snr(line) for line in lines}
    lines = sorted(lines, key=lambda line: -snrs[line.name])[:_MOST_LINES]
    times_s = lines[0].times_s
    count = int(np.clip(np.ceil(_WANTED_SNR / max(*snrs.values(), 1e-9)), 1, len(times_s)))
    fronts = [
        _wavefront(task, line, count)
        for line in lines
        if snrs[line.name] * min(count, len(line.times_s)) > _LEAST_SNR
    ]
    if not fronts:
        return "the lines are too faint to calibrate on"
    fronts = [front for front in fronts if not is_hum(task, front)]
    if not fronts:
        return ONLY_HUM
    return Look(ranked(fronts), float(times_s[-count]), float(times_s[-1]))


def unmixed(task: Task, lines: Sequence[LineSnapshots], look: Look) -> list[Wavefront]:
    """Where two sources share a line, each alone, from how their phases have drifted apart."""
    fronts: list[Wavefront] = []
    for front in look.fronts[:2]:
        if front.ripple > MIXED_RIPPLE:
            snapshots = next(line.snapshots for line in lines if line.name == front.sound)
            subspace = estimate_subspace(
                front.sound, front.wavenumber, task.along_m, snapshots, front.values != 0
            )
            fronts += subspace.wavefronts() if subspace and subspace.sources > 1 else []
    return fronts


def _snr(line: LineSnapshots) -> float:
    used = (line.snapshots[:, -1] != 0) & (line.noise_power > 0)
    if not used.any():
        return 0.0
    power = np.abs(line.snapshots[used, -3:]) ** 2 / line.noise_power[used, None]
    return float(power.mean() - 1)


def _wavefront(task: Task, line: LineSnapshots, count: int) -> Wavefront:
    values, noise = line.snapshots[:, -1], line.noise_power
    if count > 1:
        recent = line.snapshots[:, -count:] * (values != 0)[:, None]
        whitened = recent / np.sqrt(np.where(noise > 0, noise, np.inf))[:, None]
        values = recent @ np.linalg.eigh(whitened.conj().T @ whitened)[1][:, -1]
        noise = _OVERLAP * noise
    k = wavenumber(line.frequency_hz, task.array.sound_speed_mps)
    front = Wavefront(line.name, k, values.astype(complex), noise.astype(float), task.along_m)
    return without_strays(front)
