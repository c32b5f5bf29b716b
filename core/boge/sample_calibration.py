"""`calibrate_samples`: an array's shape from a recording, with the sound that it finds there."""

import itertools
import math
from collections.abc import Iterator, Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from boge.array import Array
from boge.calibration import usable_elements
from boge.conventions import checked_sector
from boge.errors import InputError
from boge.estimation.online.budget import UNLIMITED
from boge.estimation.online.calibrator import Calibrator, Schedule
from boge.estimation.online.records import Estimate, Sounds
from boge.fit import Fit
from boge.frontend.channel_health import ChannelHealth
from boge.frontend.front_end import FrontEnd
from boge.frontend.lines.line import FEWEST_SNAPSHOTS
from boge.frontend.settings import FrontEndSettings
from boge.geometry.nominal import nominal_shape
from boge.signal.clock import SampleClock
from boge.typing import Floats


def calibrate_samples(
    array: Array,
    samples: ArrayLike,
    sample_rate_hz: float,
    sector_deg: Sequence[float] | None = None,
    *,
    excluded: Sequence[int] = (),
) -> Fit:
    """Estimate the position of every element from real samples, shaped (time, elements).

    Lines, bands and transients are found and followed as in the service. The fit is the last shape
    that the sound supported: silence after it takes nothing away, but sound against it does.
    """
    if not isinstance(array, Array):
        raise InputError(f"array must be a boge.Array; got {type(array).__name__}")
    if not isinstance(sample_rate_hz, Real) or not 0 < sample_rate_hz < math.inf:
        raise InputError(f"sample_rate_hz must be a number above 0; got {sample_rate_hz!r:.80}")
    values, sector = _checked_samples(samples, array.elements), checked_sector(sector_deg)
    left_out = np.flatnonzero(~usable_elements(array.elements, excluded)).tolist()
    settings, health = FrontEndSettings(array, (), sector), ChannelHealth(array.elements, left_out)
    front_end = FrontEnd(settings, float(sample_rate_hz), health, itertools.count())

    positions_m, sigma_m = nominal_shape(array)
    shape = Estimate(status="nominal", reason="", positions_m=positions_m, sigma_m=sigma_m)
    calibrator = Calibrator(array, sector, Schedule(allowance=UNLIMITED))
    for estimate, refused in _estimates(front_end, calibrator, values):
        if estimate.status == "calibrated" or refused or shape.status != "calibrated":
            shape = estimate
    needed = (FEWEST_SNAPSHOTS + 1) * front_end.ring.hop
    if shape.status != "calibrated" and len(values) < needed:
        lengths = f"{len(values) / sample_rate_hz:.3g} s, and {needed / sample_rate_hz:.3g} s"
        return _as_fit(shape, f"the recording is too short: it lasts {lengths} are needed")
    return _as_fit(shape, shape.reason)


def _estimates(
    front_end: FrontEnd, calibrator: Calibrator, samples: Floats
) -> Iterator[tuple[Estimate, bool]]:
    """Each shape that sound gave, or that is held, and whether a search has refused the sound."""
    clock = SampleClock()
    with np.errstate(over="ignore"):
        for end_sample in front_end.ring.fill(0, samples):
            front_end.listen()
            clock.advance(end_sample, front_end.ring.sample_rate_hz, epoch=0)
            sounds = Sounds.of(front_end.tones, front_end.delays, clock, front_end.hop_s)
            step = calibrator.update(clock.now_s, sounds, front_end.silence(), front_end.miswiring)
            # A calibrated shape that comes with an objection is an earlier one, grown older.
            if step.estimate and not (step.objection and step.estimate.status == "calibrated"):
                yield step.estimate, step.outcome == "held"


def _as_fit(shape: Estimate, reason: str) -> Fit:
    source = shape.arrivals or shape.earlier
    inverse_range = source[0].inverse_range_per_m if source else 0.0
    return Fit(
        positions_m=shape.positions_m.copy(),
        sigma_m=shape.sigma_m.copy(),
        bearing_deg=source[0].bearing_deg if source else math.nan,
        status="calibrated" if shape.status == "calibrated" else "held",
        reason=reason,
        range_m=1 / inverse_range if inverse_range > 0 else math.inf,
        elevation_deg=source[0].elevation_deg if source else 0.0,
        phase_speed_mps=source[0].phase_speed_mps if source else math.nan,
        shape_sigma_m=shape.shape_sigma_m,
        ambiguous=shape.ambiguous,
        rejected_references=shape.rejected_references,
    )


def _checked_samples(samples: ArrayLike, elements: int) -> Floats:
    try:
        values = np.asarray(samples)
    except ValueError:
        raise InputError("samples must be one array, with as many for every element") from None
    if values.dtype.kind not in "iuf":
        hint = "; complex snapshots go to boge.calibrate" if values.dtype.kind == "c" else ""
        raise InputError(f"samples must be real numbers; got {values.dtype}{hint}")
    if values.ndim != 2 or values.shape[1] != elements:
        hint = "; transpose them" if values.ndim == 2 and len(values) == elements else ""
        raise InputError(f"samples must be shaped (time, {elements}); got {values.shape}{hint}")
    return values
