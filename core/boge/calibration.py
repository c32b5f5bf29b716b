"""`calibrate`: an array's shape from narrow-band snapshots."""

from collections.abc import Sequence
from numbers import Integral
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from boge.array import Array
from boge.conventions import checked_sector, wavenumber
from boge.errors import InputError
from boge.estimation.batch import calibrate_joint
from boge.estimation.fits import held_fit
from boge.estimation.measurements.extraction import (
    FEWEST_ELEMENTS,
    SubspaceEstimate,
    estimate_subspace,
)
from boge.estimation.measurements.hum import hum_reason, is_hum
from boge.estimation.measurements.survey import Survey
from boge.estimation.task import Task
from boge.fit import Fit
from boge.paper.calibration import run_boge
from boge.signal.responses import Responses
from boge.signal.subspace import complex_snapshots
from boge.typing import Complexes, Floats, Mask


def calibrate(
    array: Array,
    snapshots: ArrayLike,
    frequency_hz: ArrayLike,
    sector_deg: Sequence[float] | None = None,
    method: Literal["joint", "paper"] = "joint",
    seed: int = 0,
    *,
    excluded: Sequence[int] = (),
    overlap: float = 0.3,
) -> Fit:
    """Estimate the position of every element, and how far to trust it.

    `snapshots` is complex, (elements, n) for one frequency or (tones, elements, n) for several.
    `sector_deg` is where the source is expected, clockwise `[from, to]`. Elements that are
    `excluded`, silent or not finite are left out, but still get positions.

    `method="paper"` is BOGE as published: it uses the clearest tone alone, and `overlap` is the
    share of a sub-array that it has in common with the next.
    """
    if method not in ("joint", "paper"):
        raise InputError(f'method must be "joint" or "paper"; got {method!r}')
    if not isinstance(array, Array):
        raise InputError(f"array must be a boge.Array; got {type(array).__name__}")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more; got {seed!r}")
    if method == "paper" and len(array.references) < 3:
        raise InputError('method "paper" needs three references or more; "joint" can use two')
    task = Task(array, Survey.of(array), checked_sector(sector_deg))
    subspaces = subspace_estimates(task, snapshots, frequency_hz, excluded)
    if not subspaces:
        return held_fit(task, f"fewer than {FEWEST_ELEMENTS} elements carry finite sound")
    if method == "joint":
        return calibrate_joint(task, subspaces, seed)
    tones = [each for each in subspaces if not any(is_hum(task, f) for f in each.wavefronts()[:1])]
    if not tones:
        return held_fit(task, hum_reason(task, (e.wavefronts()[0] for e in subspaces)))
    clearest = max(tones, key=lambda subspace: subspace.prominence)
    return run_boge(
        array,
        clearest.signal,
        clearest.wavenumber / wavenumber(1.0, array.sound_speed_mps),
        usable=clearest.usable,
        sector_deg=task.sector_deg,
        seed=seed,
        overlap=overlap,
    ).fit


def subspace_estimates(
    task: Task, snapshots: ArrayLike, frequency_hz: ArrayLike, excluded: Sequence[int] = ()
) -> list[SubspaceEstimate]:
    """A caller's tones, checked and decomposed. Those with too few channels are left out."""
    array = task.array
    frequencies = checked_frequencies(frequency_hz)
    tones = _checked_snapshots(snapshots, len(frequencies), array.elements)
    known = Responses.known(array)
    if known.shifts_phase or known.gains_db.any():
        with np.errstate(invalid="ignore", over="ignore"):
            tones = tones * (known.scales * known.turns(frequencies))[..., None]
    usable = usable_elements(array.elements, excluded)
    subspaces = (
        estimate_subspace(
            line, wavenumber(tone_hz, array.sound_speed_mps), task.along_m, tone, usable
        )
        for line, (tone_hz, tone) in enumerate(zip(frequencies.tolist(), tones, strict=True))
    )
    return [subspace for subspace in subspaces if subspace]


def checked_frequencies(frequency_hz: ArrayLike) -> Floats:
    """One frequency or several, as a vector."""
    try:
        frequencies = np.atleast_1d(np.asarray(frequency_hz, dtype=float))
    except (TypeError, ValueError):
        frequencies = np.zeros(0)
    valid = frequencies.ndim == 1 and len(frequencies) and np.isfinite(frequencies).all()
    if not valid or (frequencies <= 0).any():
        raise InputError(
            f"frequency_hz must be a number above 0, or a list of them; got {frequency_hz!r:.80}"
        )
    return frequencies


def usable_elements(elements: int, excluded: Sequence[int]) -> Mask:
    """True for each element that is not excluded."""
    if not all(isinstance(each, Integral) and 0 <= int(each) < elements for each in excluded):
        raise InputError(f"excluded must list elements from 0 to {elements - 1}; got {excluded!r}")
    usable = np.ones(elements, dtype=bool)
    usable[list(excluded)] = False
    return usable


def _checked_snapshots(snapshots: ArrayLike, tones: int, elements: int) -> Complexes:
    values = complex_snapshots(snapshots)
    stacked = values[None] if values.ndim == 2 else values
    if stacked.ndim != 3 or stacked.shape[:2] != (tones, elements) or not stacked.shape[2]:
        expected = f"({elements}, n)" if tones == 1 else f"({tones}, {elements}, n)"
        raise InputError(
            f"snapshots must be shaped {expected} for {elements} elements and {tones} "
            f"frequenc{'y' if tones == 1 else 'ies'}; got {values.shape}"
        )
    return stacked
