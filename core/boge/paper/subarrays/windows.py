"""Overlapping sub-arrays, and the shapes that each could have on its own evidence."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from boge.paper.link_kernels import MAX_TURN, chain_points
from boge.paper.problem import PlaneProblem
from boge.paper.residual import aligned_wave, residual_towards
from boge.paper.subarrays.window_kernels import Phases, fit_from_each, fit_phases
from boge.signal.median import median
from boge.typing import Complexes, Floats, Mask

WINDOW_ELEMENTS = 30
# With fewer usable elements than this, six free parameters would fit any phases.
FEWEST_ELEMENTS = 8
_CYCLES = (0.6, 1.1, 1.6, 2.2, 2.8)
_NUDGE = 0.25
_NEAR_ENDFIRE = 0.6
_POLISHED = 5
_RIVALS = 3


@dataclass(frozen=True, eq=False)
class Piece:
    """A sub-array's shape in the source frame, where the source lies along +x."""

    elements: slice
    points_m: Complexes
    residual: float
    eta: Floats = field(default_factory=lambda: np.array([0.0, 0.0, 0.0, 1.0]))
    """The model's parameters in the free fit."""
    on_references: bool = False
    """It lies on a feasible curve of the sub-array's own references."""
    evaluations: int = 0
    """Of the objective, along its curves."""
    identifiable: bool = True
    """False if it failed Phase I's rank check."""

    def mirrored(self) -> "Piece":
        """Its image in the line to the source, which fits as well."""
        return replace(self, points_m=self.points_m.conj(), eta=self.eta * [-1, -1, -1, 1])


def overlapping_windows(usable: Mask, overlap: float, size: int) -> list[slice]:
    """Windows of `size` usable elements that share `overlap`. The last may share more, to fit."""
    heard = np.flatnonzero(usable)
    if len(heard) <= size:
        return [slice(0, len(usable))]
    stride = size - min(max(round(overlap * size), 2), size - 1)
    spare = len(heard) - size
    firsts = np.append(np.arange(0, spare, stride), spare)
    starts, stops = heard[firsts], heard[firsts + size - 1] + 1
    starts[0], stops[-1] = 0, len(usable)
    return [slice(int(start), int(stop)) for start, stop in zip(starts, stops, strict=True)]


def free_fits(window: PlaneProblem, elements: slice, foreshortening: float) -> list[Piece]:
    """The distinct fits of the model and the angle to the source, the best first.

    `foreshortening` is the length of the source's direction within the plane. The mirror image of
    each piece fits equally well and is not listed.
    """
    along = window.along_m
    phases = Phases(
        abscissa=(along[1:] + along[:-1]) / (2 * along[-1]) - 0.5,
        lengths_rad=window.wavenumber * foreshortening * window.lengths_m,
        modulus=np.abs(window.wave) * math.sqrt(np.count_nonzero(window.wave)),
        angle=np.angle(window.wave),
    )
    starts = _starts(phases)
    misfits = fit_from_each(starts, phases, coherent=False, iterations=10)
    # Starts that reached the same misfit reached the same shape.
    _, distinct = np.unique(np.log(misfits + 1e-12).round(2), return_index=True)
    pieces = []
    for parameters in starts[distinct[:_POLISHED]]:
        points = _points(parameters, phases, window)
        parameters[5] = np.angle(aligned_wave(window, points, foreshortening).sum())
        fit_phases(parameters, phases, coherent=True, iterations=20)
        points = _points(parameters, phases, window)
        residual = residual_towards(window, points, foreshortening)
        pieces.append(Piece(elements, points, residual, parameters[:4]))
    return _distinct(pieces, 1.0 / window.wavenumber)


def _points(parameters: Floats, phases: Phases, window: PlaneProblem) -> Complexes:
    points = chain_points(parameters, phases.abscissa, window.lengths_m)
    return np.asarray(points * np.exp(1j * parameters[4]))


def _starts(phases: Phases) -> Floats:
    """The best arcs, with a sinusoid of each frequency ready to grow."""
    starts = []
    for angle, turn in _best_arcs(phases):
        # At endfire the phases do not say which way a sinusoid should grow, so each way is tried.
        to_endfire = np.abs(np.sin(angle + turn * phases.abscissa)).min()
        nudges = [_NUDGE, -_NUDGE, 1j * _NUDGE, -1j * _NUDGE] if to_endfire < _NEAR_ENDFIRE else [0]
        starts += [[turn, n.real, n.imag, cycles, angle, 0.0] for cycles in _CYCLES for n in nudges]
    return np.array(starts)


def _best_arcs(phases: Phases) -> list[tuple[float, float]]:
    """(angle, turn) of the arcs that best explain the phase steps between neighbours."""
    half_waves = max(median(phases.lengths_rad) / math.pi, 1.0)
    fineness = min(half_waves, 8.0)
    angles = np.linspace(0, math.pi, round(16 * fineness), dtype=np.float32)
    turns = np.linspace(-MAX_TURN / 2, MAX_TURN / 2, 2 * round(6 * fineness) + 1, dtype=np.float32)
    link_angles = angles[:, None, None] + np.outer(turns, phases.abscissa.astype(np.float32))
    model = np.cos(link_angles) * phases.lengths_rad.astype(np.float32)
    heard = np.flatnonzero(phases.modulus)
    steps = np.add.reduceat(model[..., : heard[-1]], heard[:-1], axis=2)
    weights = phases.modulus[heard[1:]] * phases.modulus[heard[:-1]] / np.diff(heard) ** 2
    score = np.cos(steps - np.diff(phases.angle[heard]).astype(np.float32)) @ weights
    arcs = []
    floor = score.max() - 0.25 * weights.sum()
    for _ in range(2 * round(fineness)):
        row, column = divmod(int(score.argmax()), len(turns))
        if score[row, column] < floor:
            break
        arcs.append((float(angles[row]), float(turns[column])))
        score[max(row - 2, 0) : row + 3, max(column - 3, 0) : column + 4] = -np.inf
    return arcs


def _distinct(pieces: list[Piece], resolution_m: float) -> list[Piece]:
    kept: list[Piece] = []
    for piece in sorted(pieces, key=lambda piece: piece.residual):
        images = np.array([piece.points_m, piece.points_m.conj()])
        if all(np.abs(images - other.points_m).max(axis=1).min() > resolution_m for other in kept):
            kept.append(piece)
    return kept[:_RIVALS]
