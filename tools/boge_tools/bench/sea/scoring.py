"""Scores all that one run published against the truth, and sums up a scene's runs."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from boge_service.messages import Output
from boge_tools.bench.harness.results import Row
from boge_tools.bench.sea.scenes import Target
from boge_tools.bench.tracking.rows import GATE_DEG, Body
from boge_tools.simulator.scenario import Truth
from boge_tools.simulator.space import bearing_between, off_bearing_deg, rmse_m, shape_rmse_m

WRONG_SIGMAS = 3.0
MOST_WRONG_SHARE = 0.01


@dataclass
class Score:
    """One run. The first seven fields are of its first or last shape."""

    uncalibrated_m: float = math.nan
    rmse_m: float = math.nan
    sigma_m: float = math.nan
    shape_m: float = math.nan
    """The RMSE after the best shift and turn."""
    shape_sigma_m: float = math.nan
    status: str = ""
    reason: str = ""
    first_calibrated_s: float | None = None
    calibrated_shapes: int = 0
    wrong_shapes: int = 0
    most_excluded: int = 0
    rows: int = 0
    rows_with_contact: int = 0
    false_contacts: int = 0
    peaks_with_sigma: int = 0
    peaks_within_two_sigma: int = 0


def score(outputs: Iterable[Output], truth: Callable[[int], Truth], sample_rate_hz: float) -> Score:
    """Compare each published message with the truth at its `end_sample`."""
    result = Score()
    for output in outputs:
        body = output.body
        if output.topic == "geometry":
            _add_shape(result, body, truth(body["end_sample"]), sample_rate_hz)
        elif output.topic == "bearings":
            _add_row(result, body["peaks"], truth(body["end_sample"]))
    return result


def summary(scores: Sequence[Score], target: Target) -> Row:
    """A scene's row of the table."""
    errors_m = [each.rmse_m for each in scores]
    ended = [each for each in scores if each.status == "calibrated"]
    times_s = [each.first_calibrated_s for each in scores if each.first_calibrated_s is not None]
    row: Row = {"draws": len(scores), "ended calibrated": len(ended)}
    if target.rmse_m is None:
        return {
            **row,
            "ever calibrated": len(times_s),
            "rows with a contact (%)": 100 * _per_row(scores, lambda each: each.rows_with_contact),
            "met": meets(scores, target),
        }
    return {
        **row,
        "uncalibrated (m)": np.median([each.uncalibrated_m for each in scores]),
        "median RMSE (m)": np.median(errors_m),
        "worst (m)": max(errors_m),
        "target (m)": target.rmse_m if math.isfinite(target.rmse_m) else "not wrong",
        "worst shape (m)": max(each.shape_m for each in scores),
        "shape target (m)": target.shape_m,
        "error / sigma": np.median([e.rmse_m / e.sigma_m for e in ended]) if ended else None,
        "wrong (%)": 100 * wrong_share(scores),
        "peaks within 2 sigma (%)": 100 * covered_share(scores),
        "first calibrated (s)": np.median(times_s) if times_s else None,
        "met": meets(scores, target),
    }


def meets(scores: Sequence[Score], target: Target) -> bool:
    """Whether a scene's runs keep all its limits."""
    if target.false_contacts is not None and false_contacts(scores) > target.false_contacts:
        return False
    if target.excluded is not None and max(e.most_excluded for e in scores) > target.excluded:
        return False
    if target.rmse_m is None:
        return not any(each.calibrated_shapes for each in scores)
    if target.shape_m is not None and max(e.shape_m for e in scores) > target.shape_m:
        return False
    errors_m = [each.rmse_m if each.status == "calibrated" else math.inf for each in scores]
    error_m = float(np.median(errors_m)) if target.of_median else max(errors_m)
    return error_m <= target.rmse_m and not wrong_share(scores) > MOST_WRONG_SHARE


def wrong_share(scores: Sequence[Score]) -> float:
    """Of all the shapes that were published as calibrated. NaN if there were none."""
    shapes = sum(each.calibrated_shapes for each in scores)
    return sum(each.wrong_shapes for each in scores) / shapes if shapes else math.nan


def covered_share(scores: Sequence[Score]) -> float:
    """Of the peaks, those within two `bearing_sigma_deg` of a source. NaN if there were none."""
    peaks = sum(each.peaks_with_sigma for each in scores)
    return sum(each.peaks_within_two_sigma for each in scores) / peaks if peaks else math.nan


def false_contacts(scores: Sequence[Score]) -> float:
    """Their mean number in a row."""
    return _per_row(scores, lambda each: each.false_contacts)


def reasons(scores: Sequence[Score]) -> Counter[tuple[str, str]]:
    """The last status and reason of the runs that did not end calibrated."""
    return Counter((each.status, each.reason) for each in scores if each.status != "calibrated")


def _per_row(scores: Sequence[Score], count: Callable[[Score], int]) -> float:
    return sum(map(count, scores)) / max(1, sum(each.rows for each in scores))


def _add_shape(result: Score, shape: Body, truth: Truth, sample_rate_hz: float) -> None:
    result.rmse_m = rmse_m(shape["positions_m"], truth.positions_m)
    result.sigma_m = float(np.sqrt(np.mean(np.square(shape["sigma_m"]))))
    result.shape_m = shape_rmse_m(shape["positions_m"], truth.positions_m)
    result.shape_sigma_m = shape.get("shape_sigma_m") or math.nan
    if not result.status:
        result.uncalibrated_m = result.rmse_m
    result.status, result.reason = shape["status"], shape["reason"]
    result.most_excluded = max(result.most_excluded, len(shape["excluded"]))
    if result.status == "calibrated":
        result.calibrated_shapes += 1
        result.wrong_shapes += not result.rmse_m <= WRONG_SIGMAS * result.sigma_m
        if result.first_calibrated_s is None:
            result.first_calibrated_s = shape["end_sample"] / sample_rate_hz


def _add_row(result: Score, peaks: Sequence[Body], truth: Truth) -> None:
    result.rows += 1
    result.rows_with_contact += bool(peaks)
    for peak in peaks:
        error_deg = bearing_error_deg(peak, truth)
        result.false_contacts += error_deg > GATE_DEG
        if "bearing_sigma_deg" in peak:
            result.peaks_with_sigma += 1
            result.peaks_within_two_sigma += error_deg <= 2 * peak["bearing_sigma_deg"]


def bearing_error_deg(peak: Body, truth: Truth) -> float:
    """From the nearest source. A peak that says it is ambiguous may be a source's mirror image."""
    true_deg = truth.bearings_deg
    if peak["ambiguous"]:
        chord_deg = bearing_between(truth.positions_m[0], truth.positions_m[-1])
        true_deg += [2 * chord_deg - each for each in true_deg]
    return float(off_bearing_deg(peak["bearing_deg"], true_deg).min(initial=math.inf))
