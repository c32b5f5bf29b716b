"""Runs one scene of the sea trial, and works out the trial's figures from many."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from boge import InputError
from boge_service.config import config_from_dict
from boge_tools.bench.sea import scoring
from boge_tools.bench.sea.scenes import published
from boge_tools.bench.sea.scoring import Score
from boge_tools.bench.sea.usable import has_usable_source
from boge_tools.simulator.chance.arrays import LEVEL_KINDS
from boge_tools.simulator.chance.trial import Kind, draw_trial

FAR_OUT_SIGMAS = 5.0
# Long frames are quicker to simulate.
_FRAME_S = 0.15


@dataclass(frozen=True)
class Outcome:
    """One scene, and how it went."""

    seed: int
    kind: Kind
    elements: int
    spacing_m: float
    fixed: bool
    loses_coherence: bool
    depths_known: bool
    """The cable is level, or its depths are given."""
    usable: bool
    score: Score

    @property
    def should_calibrate(self) -> bool:
        """It has a usable source and no misconfiguration."""
        return self.usable and not self.kind.misconfigured

    @property
    def calibrated(self) -> bool:
        """At its end."""
        return self.score.status == "calibrated"

    @property
    def sigmas_out(self) -> float:
        """The last shape's RMSE over its rms sigma, if it is calibrated, and otherwise 0."""
        return self.score.rmse_m / self.score.sigma_m if self.calibrated else 0.0


@dataclass(frozen=True)
class Figures:
    """Of several scenes. NaN where none counts."""

    wrong_share: float
    far_out: int
    calibrated_share: float
    sigma_over_error: float
    shape_spacings: float
    covered_share: float


def run_scene(seed: int) -> Outcome:
    """Draw a scene, run it and score it. A configuration that is refused has that status."""
    scene, kind = draw_trial(seed)
    try:
        config = config_from_dict(scene.config())
    except InputError as error:
        score = Score(status="refused", reason=str(error))
    else:
        try:
            outputs = published(scene, config, _FRAME_S)
            score = scoring.score(outputs, scene.truth, scene.sample_rate_hz)
        except Exception as error:  # One scene's crash is a result, and must not lose the others.
            score = Score(status="crashed", reason=repr(error))
    return Outcome(
        seed,
        kind,
        scene.array.elements,
        scene.array.link_lengths_m[0],
        fixed=scene.array.motion == "fixed",
        loses_coherence=scene.fluctuation is not None,
        depths_known=kind.array in LEVEL_KINDS or "depths_m" in scene.declared,
        usable=has_usable_source(scene),
        score=score,
    )


def figures(outcomes: Sequence[Outcome]) -> Figures:
    """The shape's error counts whether or not a scene that should have calibrated did."""
    scores = [each.score for each in outcomes]
    due = [each for each in outcomes if each.should_calibrate]
    shapes = (each.score.shape_m / each.spacing_m for each in due if each.depths_known)
    return Figures(
        wrong_share=scoring.wrong_share(scores),
        far_out=sum(not each.sigmas_out <= FAR_OUT_SIGMAS for each in outcomes),
        calibrated_share=sum(each.calibrated for each in due) / len(due) if due else math.nan,
        sigma_over_error=_median(1 / each.sigmas_out for each in outcomes if each.calibrated),
        shape_spacings=_median(math.inf if math.isnan(error) else error for error in shapes),
        covered_share=scoring.covered_share([each.score for each in due]),
    )


def _median(values: Iterable[float]) -> float:
    listed = list(values)
    return float(np.median(listed)) if listed else math.nan
