"""A verdict in the user's terms."""

import math

import numpy as np

from boge.conventions import wrap_bearing
from boge.estimation.model.sources import CURVATURE, ELEVATION, ODD_SLOWNESS, SLOWNESS, SOURCES
from boge.estimation.settings import SPEED_SETTINGS
from boge.estimation.solve.solution import Solution
from boge.estimation.solve.validation import Verdict
from boge.estimation.task import Task
from boge.fit import Fit


def fit_of(task: Task, verdict: Verdict) -> Fit:
    """The fit to return. A held one claims no more than the references alone would."""
    best = verdict.best
    curvature, slowness = best.parameters[SOURCES][0, [CURVATURE, SLOWNESS]]
    curvature_sigma = np.linalg.norm(best.root[best.problem.layout.places(SOURCES)[0, CURVATURE]])
    sigma_m = np.sqrt(verdict.variances_m2)
    if verdict.objection:
        nominal_m, nominal_sigma_m = task.nominal
        strayed_m = np.linalg.norm(verdict.positions_m - nominal_m, axis=1)
        sigma_m = np.maximum(sigma_m, np.maximum(nominal_sigma_m, strayed_m))
    return Fit(
        positions_m=verdict.positions_m,
        sigma_m=sigma_m,
        shape_sigma_m=math.nan if verdict.objection else math.sqrt(verdict.shape_variance_m2),
        bearing_deg=float(wrap_bearing(math.degrees(verdict.bearings_rad[0]))),
        status="held" if verdict.objection else "calibrated",
        reason=verdict.objection or remarks(best, verdict.ambiguous),
        range_m=task.cable.length_m / curvature if curvature > 2 * curvature_sigma else math.inf,
        elevation_deg=math.degrees(best.parameters[SOURCES][0, ELEVATION]),
        phase_speed_mps=task.array.sound_speed_mps / (1 + slowness),
        ambiguous=verdict.ambiguous,
        rejected_references=tuple(sorted(best.problem.survey.doubted)),
    )


def held_fit(task: Task, reason: str) -> Fit:
    """The references' own shape, for sound that says nothing."""
    positions_m, sigma_m = task.nominal
    return Fit(
        positions_m=positions_m.copy(),
        sigma_m=sigma_m.copy(),
        bearing_deg=math.nan,
        status="held",
        reason=reason,
    )


def remarks(solution: Solution, ambiguous: bool) -> str:
    """What an operator should know about a calibrated shape."""
    survey, positions = solution.problem.survey, solution.state.positions_m
    notes = [
        f"reference {each.element} is {math.dist(each.position_m, positions[each.element]):.2f} m "
        "from where the rest put it, and is not used"
        for each in survey.references
        if each.element in survey.doubted
    ]
    if solution.problem.cable.relief_m2 is not None:
        notes.append('the cable may leave its plane, which sigma allows for; try shape = "free"')
    if solution.problem.cable.lenient:
        notes.append("the links differ from their stated lengths by more than link_tolerance")
        notes[-1] += ", unless sound_speed_mps is wrong"
    # The medium's speed shows in the source that departs from it least.
    slowness = min(solution.state.sources[:, SLOWNESS].tolist(), key=abs, default=0.0)
    if abs(slowness) > ODD_SLOWNESS:
        faster = 1 / (1 + slowness) - 1
        notes.append(f"the sound's speed along the array is {faster:+.1%} from sound_speed_mps")
        if faster > 0:
            elevation_deg = math.degrees(math.acos(max(1 + slowness, 0.0)))
            notes[-1] += f", as from a source {elevation_deg:.0f}° out of the array's plane"
        notes[-1] += f"; {'if there is none, ' * int(faster > 0)}check {SPEED_SETTINGS}"
    if ambiguous:
        notes.append(
            "the mirror image fits as well; a sector or a reference off the line would tell"
        )
    return "; ".join(notes)
