"""`method="joint"` from end to end."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Literal

import numpy as np

from boge.estimation.faint import faint_solutions, scanned_starts
from boge.estimation.fits import fit_of, held_fit
from boge.estimation.inference import Sound, solutions_for
from boge.estimation.initialise.boge_starts import Start, boge_starts
from boge.estimation.initialise.search import rough_solutions
from boge.estimation.initialise.seeds import ranked
from boge.estimation.measurements.extraction import SubspaceEstimate
from boge.estimation.measurements.hum import hum_reason, is_hum
from boge.estimation.settings import objection_to_settings
from boge.estimation.solve.validation import UNEXPLAINED, judge
from boge.estimation.task import Task
from boge.fit import Fit

BogeStart = Literal["always", "if needed", "never"]

# With more phase noise than this, an eigenvector is a poor summary of the snapshots.
_FAINT_RAD = 0.3
_MOST_FRONTS = 16


def calibrate_joint(
    task: Task,
    subspaces: Sequence[SubspaceEstimate],
    seed: int,
    boge_start: BogeStart = "if needed",
) -> Fit:
    """The shape that best explains all the tones. `boge_start` says when BOGE gives starts."""
    generator = np.random.default_rng(seed)
    heard = [front for subspace in subspaces for front in subspace.wavefronts()]
    fronts = ranked([front for front in heard if not is_hum(task, front)])[:_MOST_FRONTS]
    if heard and not fronts:
        return held_fit(task, hum_reason(task, heard))
    task = task.tempered_for(fronts) if fronts else task
    clear = [front for front in fronts if front.noise_rad < _FAINT_RAD]
    loudest = max(subspaces, key=lambda subspace: subspace.prominence)
    if clear:
        loudest = next(subspace for subspace in subspaces if subspace.line == clear[0].sound)

    @cache
    def from_boge() -> list[Start]:
        if boge_start == "never":
            return []
        return boge_starts(task, loudest.signal, loudest.wavenumber, loudest.usable, seed)

    if clear:
        sound = Sound(fronts, extra_starts=from_boge, always_extra=boge_start == "always")
        solutions = solutions_for(task, sound, generator)
    else:
        starts = from_boge() + scanned_starts(task, loudest)
        for rough in rough_solutions(task, fronts, generator)[:3] if fronts else ():
            source = rough.state.sources[0]
            starts.append((rough.state.positions_m, source))
        hums = {front.sound for front in heard} - {front.sound for front in fronts}
        tones = [subspace for subspace in subspaces if subspace.line not in hums]
        solutions = faint_solutions(task, tones, starts)
    verdict = judge(task, solutions) if solutions else None
    if (
        verdict
        and clear
        and (wrong := objection_to_settings(task, fronts, verdict.best, generator))
    ):
        return held_fit(task, wrong)
    if not fronts and (verdict is None or verdict.objection):
        silent = "no source stands clear of the noise"
        return (
            fit_of(task, replace(verdict, objection=silent)) if verdict else held_fit(task, silent)
        )
    return fit_of(task, verdict) if verdict else held_fit(task, UNEXPLAINED)
