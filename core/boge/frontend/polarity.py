"""Finds reversed channels without knowing the array's shape.

Along a smooth cable the phase of a line advances at a slowly changing rate. A reversed channel, or
a run of them, breaks that with a half turn at each end. The rate is taken from the links around
each one or, where the cable bends too tightly for that, followed from link to link.
"""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from boge.typing import Complexes, Floats, Mask

# Links to each side that say what the rate is, and how well they must agree on it.
_REACH = 5
_AGREEMENT = 0.6
# With fewer of its links in agreement, a line is too rough along the cable to say anything.
_SMOOTH_SHARE = 0.6
_RATE_STEP_RAD = 0.35
_MOST_RATES = 128
# With fewer in agreement than this, the rate is followed, if links are about half a wavelength.
_FOLLOWED_SHARE, _LONGEST_RAD = 0.85, 4.0
# The most second difference that a smooth cable's phase steps have: rms, and at worst.
_ROUGH_RAD, _ROUGHEST_RAD = 0.35, 0.8
# Evidence runs from -1, a sure half turn, to 1. These are the costs, on that scale, of a change of
# sign, of each reversed channel, and of a run that reaches the cable's end.
_CHANGE, _EACH, _OPEN_END = 0.55, 0.025, 0.12
_PRESUMED = 0.3
_FEWEST_CHANNELS = 8


def link_evidence(snapshots: Complexes, along_m: Floats, wavenumber: float) -> Floats:
    """For each pair of neighbours: 1 if their phases follow on, -1 if opposed, 0 if unclear.

    `snapshots` is (channels, n), in noise of unit power, from channels at `along_m`.
    """
    links_m = np.diff(along_m)
    products = np.einsum("mn,mn->m", snapshots[1:], snapshots[:-1].conj())
    sizes = np.abs(products) + 1e-30
    # A null in the field turns the phase over too, but it is faint there.
    clear = (sizes > 0.4 * _nearby_mean(sizes)) & (sizes > 4 * math.sqrt(snapshots.shape[1]))
    turns = wavenumber * np.sort(links_m)[len(links_m) * 9 // 10]
    count = min(2 * math.ceil(turns / _RATE_STEP_RAD) + 3, _MOST_RATES)
    rates = np.linspace(-1.05, 1.05, count) * wavenumber
    angles = (np.angle(products) - np.outer(rates, links_m)).astype(np.float32)
    matches = np.cos(angles) * clear
    best = (_nearby_mean(matches).argmax(axis=0), np.arange(len(links_m)))
    # Blind to sign, so that the reversed channels do not count against their own evidence.
    agreed = _nearby_mean(2 * matches**2 - 1)[best] > _AGREEMENT
    if turns < _LONGEST_RAD and agreed.mean() < _FOLLOWED_SHARE and clear.all():
        signs = _followed_signs(np.angle(products), links_m, wavenumber)
        if signs is not None:
            return signs
    smooth = np.count_nonzero(agreed) > _SMOOTH_SHARE * len(agreed)
    return np.asarray(matches[best] * (agreed & smooth), dtype=float)


def reversed_channels(lines_evidence: Floats, known: Mask) -> Mask:
    """The cheapest signs that explain the evidence, (lines, links), by the Viterbi algorithm.

    Where no line says anything, what was `known` stands.
    """
    if len(known) < _FEWEST_CHANNELS:
        return known
    voices = (lines_evidence != 0).sum(axis=0)
    standing = np.where(known[1:] != known[:-1], -1.0, _PRESUMED)
    evidence = np.where(voices, lines_evidence.sum(axis=0) / np.maximum(voices, 1), standing)
    flipped = np.zeros(len(evidence) + 1, bool)
    if evidence.min() > -_CHANGE:
        return flipped
    plain, turned = 0.0, _OPEN_END + _EACH
    changes = []
    for cost in (evidence + _CHANGE).tolist():
        changes.append((turned + cost < plain, plain + cost < turned))
        plain, turned = min(plain, turned + cost), min(turned, plain + cost) + _EACH
    state = flipped[-1] = turned + _OPEN_END < plain
    for link in reversed(range(len(evidence))):
        state = flipped[link] = state ^ changes[link][state]
    return flipped


def _followed_signs(steps_rad: Floats, links_m: Floats, wavenumber: float) -> Floats | None:
    """-1 for each phase step that needs a half turn to follow on. None if they stay rough."""
    if len(steps_rad) < _FEWEST_CHANNELS - 1:
        return None
    least, signs = math.inf, None
    for first in range(-2, 3):
        rate, halves = (steps_rad[0] + first * math.pi) / links_m[0], []
        if abs(rate) > 1.2 * wavenumber:
            continue
        for step_rad, link_m in zip(steps_rad.tolist(), links_m.tolist(), strict=True):
            halves.append(round((rate * link_m - step_rad) / math.pi))
            rate = (step_rad + halves[-1] * math.pi) / link_m
        rates = (steps_rad + math.pi * np.array(halves)) / links_m
        rough = np.abs(np.diff(rates, 2)) * links_m.mean()
        turned = np.array(halves) % 2
        cost = turned.sum() + np.sum((rough / _ROUGH_RAD) ** 2)
        if np.mean(rough**2) < _ROUGH_RAD**2 and rough.max() < _ROUGHEST_RAD and cost < least:
            least, signs = cost, (1.0 - 2 * turned if turned.mean() < 0.5 else None)
    return signs


def _nearby_mean(values: Floats) -> Floats:
    return np.asarray(uniform_filter1d(values, 2 * _REACH + 1, axis=-1, mode="mirror"))
