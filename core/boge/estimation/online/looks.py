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
from boge.estimation.measurements.hum import hum_reason, is_hum
from boge.estimation.measurements.wavefront import Wavefront, without_strays
from boge.estimation.online.records import LineSnapshots, Sounds
from boge.estimation.task import Task
from boge.frontend.selection import Offer, by_worth

# Signal over noise on each element: what the best line is averaged up to, and the least of use.
_WANTED_SNR, _LEAST_SNR = 5.0, 1.2
# The share of a wavefront's power that is noise, at under half of that least SNR.
_MOST_NOISE = 0.7
_MOST_FRONTS = 8
# Beside a useful source, one whose mean sin² β is under this share of it only brings its echoes.
_ENDFIRE_SHARE = 0.2
# Neighbouring snapshots overlap, so an average holds this much more noise than its length implies.
_OVERLAP = 1.33


@dataclass(frozen=True, eq=False)
class Look:
    """Wavefronts that hold at one moment."""

    fronts: list[Wavefront]
    first_s: float
    last_s: float
    """The times of the first and last snapshots in them."""
    sporadic: bool = False
    """They are all transients, so silence is to be expected."""
    stacked: int = 1
    """So many looks are averaged in it, each brought to this moment."""

    @property
    def time_s(self) -> float:
        """The moment."""
        return (self.first_s + self.last_s) / 2


def newest_look(task: Task, sounds: Sounds, choose: bool = True) -> Look | str:
    """The look at the newest sound that tells of the shape, or why there is none.

    Unless it is to `choose`, every sound that is clear enough is taken.
    """
    lines = [e for e in sounds.lines if np.count_nonzero(e.snapshots[:, -1]) >= FEWEST_ELEMENTS]
    if not lines and not sounds.delays:
        return "too few channels are usable"
    # A transient that was missed says nothing of a cable that has moved since.
    recent = [(t, each) for t, each in sounds.delays if t > sounds.newest_s - 2 * sounds.hop_s]
    speed_mps = task.array.sound_speed_mps
    bands = [Wavefront.of_delays(each, task.along_m, speed_mps) for _, each in recent]
    snrs = {line.name: _snr(line) for line in lines}
    counts = {line.name: _count(snrs[line.name], line) for line in lines}
    clear = [line for line in lines if snrs[line.name] * counts[line.name] > _LEAST_SNR]
    if not clear and not bands:
        return "the lines are too faint to calibrate on"
    tones = {line.name: _wavefront(task, line, counts[line.name]) for line in clear}
    heard = [*tones.values(), *bands]
    fronts = _informative([e for e in heard if not is_hum(task, e)]) if choose else heard
    if not fronts:
        return hum_reason(task, heard)

    # All are averaged alike, for as long as the clearest of those chosen needs.
    count = min(counts.get(front.sound, 1) for front in fronts)
    chosen = {front.sound for front in fronts}
    used = [each for each in clear if each.name in chosen and snrs[each.name] * count > _LEAST_SNR]
    fronts = [front for front in fronts if front.sound not in tones] + [
        tones[line.name] if counts[line.name] == count else _wavefront(task, line, count)
        for line in used
    ]
    # A line that has just stopped still has its SNR from the snapshots before.
    fronts = [e for e in fronts if e.noise_free_size or e.noise_share < _MOST_NOISE] or fronts
    times_s = [t for t, each in recent if each.sound in chosen]
    if used:
        times_s = used[0].times_s[-count:].tolist()
    kinds = {each.kind for _, each in recent if each.sound in chosen}
    sporadic = kinds == {"transient"} and not used
    return Look(ranked(fronts) if choose else fronts, min(times_s), max(times_s), sporadic)


def _informative(fronts: list[Wavefront]) -> list[Wavefront]:
    if len(fronts) < 2:
        return fronts
    offers = [
        Offer(
            each.values[each.heard],
            each.along_m[each.heard],
            each.wavenumber,
            each.noise_rad,
            None if each.leads_m is None else each.leads_m[each.heard],
        )
        for each in fronts
    ]
    order = by_worth(offers)
    least = _ENDFIRE_SHARE * order[0][1]
    return [fronts[index] for index, aspect in order if aspect > least][:_MOST_FRONTS]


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


def _count(snr: float, line: LineSnapshots) -> int:
    """How many snapshots bring a line to the SNR that is wanted."""
    return int(np.clip(np.ceil(_WANTED_SNR / max(snr, 1e-9)), 1, len(line.times_s)))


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
