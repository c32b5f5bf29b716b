"""What the baselines share: a line's phases, and the survey that fixes their frame."""

import numpy as np

from boge.array import Array, reference_table
from boge.geometry.alignment import kabsch
from boge.typing import Complexes, Floats


def line_waves(snapshots: Complexes) -> tuple[Complexes, Floats]:
    """Each line's principal eigenvector, (lines, elements), and the variance of its phases."""
    elements, count = snapshots.shape[1:]
    values, vectors = np.linalg.eigh(snapshots @ snapshots.conj().swapaxes(1, 2))
    gain = values[:, -1] / values[:, :-1].mean(axis=1)
    return vectors[..., -1], elements * gain / (2 * count * (gain - 1) ** 2)


def surveyed(array: Array, points_m: Complexes) -> tuple[Floats, complex, float]:
    """Level points x + jy fitted rigidly to the references: positions, rotation and misfit."""
    elements, positions, _ = reference_table(array.references)
    targets = positions[:, 0] + 1j * positions[:, 1]
    rotation, shift = kabsch(points_m[elements], targets, np.ones(len(elements)))
    placed = rotation * points_m + shift
    depth = np.full(len(placed), positions[:, 2].mean())
    misfit_m = float(np.linalg.norm(placed[elements] - targets))
    return np.column_stack([placed.real, placed.imag, depth]), complex(rotation[0]), misfit_m
