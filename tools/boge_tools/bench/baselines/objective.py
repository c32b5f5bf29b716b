"""The paper's objective at any bearings, from the kernel that BOGE scans with."""

import math

import numpy as np

from boge.conventions import direction, wavenumber
from boge.paper.residual_kernels import scan
from boge.typing import Complexes, Floats


def noise_residual(
    signal: Complexes,
    positions_m: Floats,
    frequency_hz: float,
    bearings_deg: Floats,
    sound_speed_mps: float = 1500.0,
) -> Floats:
    """aᴴ(I - UUᴴ)a / M at each bearing, for (M, r) orthonormal signal eigenvectors U."""
    points = positions_m[:, 0] + 1j * positions_m[:, 1]
    per_metre = wavenumber(frequency_hz, sound_speed_mps) / (2 * math.pi)
    east, north, _ = np.ascontiguousarray(direction(bearings_deg).T, dtype=np.float32)
    vectors = np.ascontiguousarray(signal, dtype=np.complex128)
    return scan(vectors, (points - points.mean()) * per_metre, east, north)
