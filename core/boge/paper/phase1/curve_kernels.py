"""Kernels that find and follow the curves on which the model meets three references."""

import math
from typing import NamedTuple

import numpy as np

from boge.compiled import kernel
from boge.paper.link_kernels import link_angle, solve_in_place, within_bounds
from boge.typing import Floats

# |h|² below which η is a root: a nanometre for each metre of cable.
ROOT = 1e-18
_LONGEST_STEP, _SHORTEST_STEP = 0.12, 2e-4
_MOST_NODES = 400
_CORRECTIONS = 8


class Constraints(NamedTuple):
    """The paper's h(η) = 0, in cable lengths and in the frame of the base line."""

    abscissa: Floats
    spans: Floats
    """(2, links): the signed link lengths that add up to the base line, and to the third point."""
    target: Floats
    """The base line's length, then the third reference along it and across it."""
    whitening: Floats
    """(3, 3): makes the survey errors of h equal and independent."""


@kernel
def linearise(eta: Floats, constraints: Constraints, system: Floats) -> float:
    """|h|², with the Jacobian H and h itself written to the (3, 5) `system` as [H h]."""
    gradient = np.zeros(5)
    gradient[4] = 1.0
    base, third = np.zeros(5, np.complex128), np.zeros(5, np.complex128)
    for i in range(len(constraints.abscissa)):
        angle = link_angle(eta, constraints.abscissa[i], gradient)
        link = complex(math.cos(angle), math.sin(angle))
        for j in range(5):
            base[j] += link * (constraints.spans[0, i] * gradient[j])
            third[j] += link * (constraints.spans[1, i] * gradient[j])
    length = max(abs(base[4]), 1e-12)
    unturn = base[4].conjugate() * (1 / length)
    point = third[4] * unturn
    for j in range(5):
        if j < 4:
            stretch = 1j * base[j] * unturn
            chord, moved = stretch.real, 1j * (third[j] * unturn - point * (stretch.imag / length))
        else:
            chord = length - constraints.target[0]
            moved = point - complex(constraints.target[1], constraints.target[2])
        for row in range(3):
            weights = constraints.whitening[row]
            system[row, j] = weights[0] * chord + weights[1] * moved.real + weights[2] * moved.imag
    return float(system[0, 4] ** 2 + system[1, 4] ** 2 + system[2, 4] ** 2)


@kernel
def bordered_step(system: Floats, frozen: Floats, damping: float, push: float) -> Floats:
    """The damped Newton step with no part along `frozen`; with `push` 1, the curve's tangent."""
    normal, step = np.zeros((4, 4)), np.zeros(4)
    for i in range(4):
        step[i] = push * frozen[i]
        normal[i, i] = damping
        for j in range(4):
            normal[i, j] += frozen[i] * frozen[j]
        for row in range(3):
            step[i] -= (1 - push) * system[row, i] * system[row, 4]
            for j in range(4):
                normal[i, j] += system[row, i] * system[row, j]
    solve_in_place(normal, step)
    return step


@kernel
def descend(eta: Floats, frozen: Floats, constraints: Constraints, iterations: int) -> float:
    """Move η in place towards a root by Levenberg-Marquardt, and return |h|²."""
    system, trial_system, trial = np.zeros((3, 5)), np.zeros((3, 5)), np.zeros(4)
    misfit = linearise(eta, constraints, system)
    caution = 0.1
    for _ in range(iterations):
        if misfit < ROOT:
            break
        step = bordered_step(system, frozen, caution * misfit + 1e-14, 0.0)
        for j in range(4):
            trial[j] = eta[j] + step[j]
        reached = linearise(trial, constraints, trial_system) if within_bounds(trial) else math.inf
        if not reached < misfit:
            caution *= 8
            continue
        stalled = reached > 0.999 * misfit
        misfit, caution = reached, caution / 3
        system, trial_system = trial_system, system
        for j in range(4):
            eta[j] = trial[j]
        if stalled:
            break
    return misfit


@kernel
def trace(start: Floats, heading: Floats, constraints: Constraints, limit: float) -> Floats:
    """Pseudo-arclength continuation from `start`, one way: the (n, 4) nodes after it.

    With `limit` at ROOT this follows the feasible curve round its folds. With a larger one it
    keeps to `heading` and follows the valley of |h|² for as long as that stays below the limit.
    """
    nodes, system = np.zeros((_MOST_NODES, 4)), np.zeros((3, 5))
    eta, tangent, count, step = start, heading, 0, _LONGEST_STEP / 2
    while count < _MOST_NODES and step > _SHORTEST_STEP:
        if limit <= ROOT:
            linearise(eta, constraints, system)
            tangent = bordered_step(system, tangent, 1e-14, 1.0)
        norm = math.sqrt(tangent[0] ** 2 + tangent[1] ** 2 + tangent[2] ** 2 + tangent[3] ** 2)
        node = nodes[count]
        for j in range(4):
            tangent[j] /= norm
            node[j] = eta[j] + step * tangent[j]
        reached = (
            descend(node, tangent, constraints, _CORRECTIONS) if within_bounds(node) else math.inf
        )
        stride = from_start = 0.0
        for j in range(4):
            stride += (node[j] - eta[j]) ** 2
            from_start += (node[j] - start[j]) ** 2
        # A long correction means a tight bend, or a jump to another curve.
        if not reached <= limit or stride > (1.01 if limit <= ROOT else 9.0) * step * step:
            step /= 3
            continue
        eta, count = node, count + 1
        if count > 6 and from_start < 0.36 * stride:
            for j in range(4):
                node[j] = start[j]
            break
        step = min(2 * step, _LONGEST_STEP)
    return nodes[:count]


@kernel
def descend_from_each(starts: Floats, constraints: Constraints, iterations: int) -> Floats:
    """Descend in place from each row of `starts`, within its section of constant ν: each |h|²."""
    misfits, frozen = np.zeros(len(starts)), np.zeros(4)
    for index in range(len(starts)):
        frozen[3] = 1.0
        descend(starts[index], frozen, constraints, iterations)
        # With no root in the section, a small closed curve may still lie between two sections.
        frozen[3] = 0.0
        misfits[index] = descend(starts[index], frozen, constraints, iterations)
    return misfits


@kernel
def interpolate(
    nodes: Floats, zeta: Floats, wanted: Floats, constraints: Constraints, corrections: int
) -> Floats:
    """η at each of the rising `wanted` values of ζ, pulled back from the chord onto the curve."""
    etas, free, before = np.zeros((len(wanted), 4)), np.zeros(4), 0
    for index in range(len(wanted)):
        while before + 2 < len(zeta) and zeta[before + 1] < wanted[index]:
            before += 1
        after = min(before + 1, len(zeta) - 1)
        share = (wanted[index] - zeta[before]) / (zeta[after] - zeta[before] + 1e-300)
        for j in range(4):
            etas[index, j] = nodes[before, j] + share * (nodes[after, j] - nodes[before, j])
        descend(etas[index], free, constraints, corrections)
    return etas


@kernel
def nearest_on_polyline(nodes: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Where each point is nearest to the polyline, as a fractional node number, and how near."""
    places, distances = np.zeros(len(points)), np.full(len(points), np.inf)
    for p in range(len(points)):
        for n in range(len(nodes)):
            following = min(n + 1, len(nodes) - 1)
            reach, length, apart = 0.0, 1e-30, 0.0
            for j in range(4):
                segment, offset = nodes[following, j] - nodes[n, j], points[p, j] - nodes[n, j]
                reach += segment * offset
                length += segment * segment
                apart += offset * offset
            share = min(max(reach / length, 0.0), 1.0)
            distance = math.sqrt(max(apart - share * (2 * reach - share * length), 0.0))
            if distance < distances[p]:
                places[p], distances[p] = n + share, distance
    return places, distances
