"""Cables that are not smooth: a few sharp corners, or a corner at every joint.

A corner is a step in the links' angle, added to the smooth model. Joint j lies between links j - 1
and j. Which joints have corners is a hypothesis, with a prior probability that the evidence pays.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from boge.estimation.model.bending import PlanarBending
from boge.estimation.model.cable import Cable
from boge.estimation.model.priors import product_family, single_prior
from boge.signal.median import median
from boge.typing import Floats, Integers

# Prior odds against a smooth cable: of one with corners, and of one that is rough throughout.
_CORNERED, _ROUGH = 0.2, 0.05
# The odds that it crosses itself, or comes back to within this share of a link of doing so.
_LOOPED, _TOUCHING = 0.002, 0.15
# The rms turns that a cable's corners may have, all equally likely.
_TURNS_RAD = np.array([0.1, 0.2, 0.4, 0.8, 1.4])
# A lesser turn than this is left to the smooth modes, which follow it to a few per cent of a link.
_SHARP_RAD = 0.35
# With more than this share of sharp joints, or this few joints, roughness is worth weighing.
_MANY_SHARE, _FEW_JOINTS = 0.15, 12


def cables_for(smooth: Cable, positions_m: Floats, noise_rad: float = 0.0) -> list[Cable]:
    """The models to weigh for a shape whose links' angles have this noise, likeliest first."""
    if not isinstance(smooth.bending, PlanarBending) or len(positions_m) < 4:
        return [smooth]
    angles = smooth.bending.angles_of(np.diff(positions_m, axis=0))
    turns = np.diff(angles)
    sharp = np.abs(turns) > max(_SHARP_RAD, 4 * noise_rad)
    if not sharp.any():
        return [smooth]
    cables = [smooth]
    # Corners stand out from the cable's steady turn, of which a tight arc has much.
    excess = np.abs(turns - median(turns))
    joints = np.flatnonzero(excess > max(0.3 * excess.max(), _SHARP_RAD / 2, 3 * noise_rad))
    if 0 < len(joints) < len(turns):
        cables.append(_cornered(smooth, tuple((joints + 1).tolist()), _size(turns[joints])))
    if sharp.mean() > _MANY_SHARE or len(turns) <= _FEW_JOINTS:
        cables.append(_cornered(smooth, tuple(range(1, len(angles))), _size(turns)))
    return sorted(cables, key=lambda each: -_log_evidence(each, angles, noise_rad))


def shape_log_weight(cable: Cable, positions_m: Floats) -> float:
    """The log prior odds of a cable's corners, and of any loop that they throw it into.

    The smoothness priors make loops rare by themselves. Independent corners do not.
    """
    if not cable.corners or not isinstance(cable.bending, PlanarBending):
        return 0.0
    points = positions_m @ cable.bending.axes[:2].T @ [1, 1j]
    # Links that all lead within 60° of one way cannot come back.
    if np.abs(np.angle(np.diff(points) * np.conj(points[-1] - points[0]))).max() < math.pi / 3:
        return cable.log_weight
    # Row i has every element in the frame where link i runs from 0 to 1.
    seen = (points - points[:-1, None]) / np.diff(points)[:, None]
    first, last = seen[:, :-1], seen[:, 1:]
    straddles = first.imag * last.imag < 0
    touches = np.abs(first - np.clip(first.real, 0.0, 1.0)) < _TOUCHING
    meets = (straddles & straddles.T) | touches
    looped = np.triu(meets | meets.T, 2).any()
    return cable.log_weight + math.log(_LOOPED) * bool(looped)


def sharp_joints(cable: Cable, positions_m: Floats) -> Integers:
    """The elements at which a shape's turn departs sharply from its steady one."""
    if not isinstance(cable.bending, PlanarBending) or len(positions_m) < 4:
        return np.zeros(0, dtype=np.int64)
    turns = np.diff(cable.bending.angles_of(np.diff(positions_m, axis=0)))
    return np.flatnonzero(np.abs(turns - median(turns)) > _SHARP_RAD) + 1


def _size(turns: Floats) -> float:
    """The one of `_TURNS_RAD` that suits these turns."""
    return float(_TURNS_RAD[np.argmin(np.log(_TURNS_RAD) + np.mean(turns**2) / _TURNS_RAD**2 / 2)])


@lru_cache(maxsize=32)
def _cornered(smooth: Cable, joints: tuple[int, ...], turn_rad: float) -> Cable:
    bending, links, count = smooth.bending, len(smooth.lengths_m), len(joints)
    assert isinstance(bending, PlanarBending)
    steps = (np.arange(links)[:, None] >= np.array(joints)).astype(float)
    basis = np.hstack([bending.basis, steps - steps.mean(axis=0)])
    prior = product_family(
        bending.basis_prior, single_prior(np.zeros(count), np.full(count, turn_rad))
    )
    # The number of corners has the heavy-tailed law 1 / n(n + 1), and they lie anywhere.
    some = math.log(_CORNERED / (count * (count + 1))) - math.log(math.comb(links - 1, count))
    log_weight = (math.log(_ROUGH) if count == links - 1 else some) - math.log(len(_TURNS_RAD))
    return replace(
        smooth,
        bending=PlanarBending(bending.axes, basis, prior),
        corners=joints,
        log_weight=log_weight,
    )


def _log_evidence(cable: Cable, angles: Floats, noise_rad: float) -> float:
    """Of the links' angles alone, under the model's broad prior."""
    bending = cable.bending
    assert isinstance(bending, PlanarBending)
    scaled = bending.basis * bending.basis_prior.sigmas[bending.basis_prior.broad]
    # By Woodbury's identity, as a long cable has far fewer modes than links.
    noise, centred = noise_rad**2 + 0.03**2, angles - angles.mean()
    normal, pull = np.eye(scaled.shape[1]) + scaled.T @ scaled / noise, centred @ scaled / noise
    misfit = centred @ centred / noise - pull @ np.linalg.solve(normal, pull)
    misfit += len(angles) * math.log(noise) + np.linalg.slogdet(normal)[1]
    return float(cable.log_weight - misfit / 2)
