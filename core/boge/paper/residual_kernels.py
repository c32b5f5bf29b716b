"""Kernels for the noise-subspace residual L = 1 - |Uᴴa|² / M, which needs no projector."""

import math

import numpy as np

from boge.compiled import kernel
from boge.signal.steering_kernels import sine_cosine
from boge.typing import Complexes, Floats

_NEWTON_STEPS = 6


@kernel
def scan(signal: Complexes, points: Complexes, towards_x: Floats, towards_y: Floats) -> Floats:
    """L at every bearing, in O(M) each.

    `signal` is (M, r), `points` are in wavelengths from the array's middle, and the directions are
    float32. The loop over bearings has no branch, so that it is vectorised.
    """
    bearings = len(towards_x)
    residual = np.ones(bearings)
    for source in range(signal.shape[1]):
        real = np.zeros(bearings, np.float32)
        imaginary = np.zeros(bearings, np.float32)
        for m in range(len(points)):
            x, y = np.float32(points[m].real), np.float32(points[m].imag)
            u, v = np.float32(signal[m, source].real), np.float32(signal[m, source].imag)
            for b in range(bearings):
                sine, cosine = sine_cosine(x * towards_x[b] + y * towards_y[b])
                real[b] += u * cosine + v * sine
                imaginary[b] += u * sine - v * cosine
        for b in range(bearings):
            residual[b] -= (real[b] * real[b] + imaginary[b] * imaginary[b]) / len(points)
    return residual


@kernel
def refine_bearing(
    wave: Complexes,
    points: Complexes,
    east: complex,
    north: complex,
    bearing: float,
    low: float,
    high: float,
) -> tuple[float, float]:
    """Newton's method on the bearing within [low, high] radians: (L, bearing), in float64."""
    residual, evaluated = 1.0, bearing
    for _ in range(_NEWTON_STEPS):
        towards = 2 * math.pi * (east * math.sin(bearing) + north * math.cos(bearing))
        turning = 2 * math.pi * (east * math.cos(bearing) - north * math.sin(bearing))
        beam = slope = bend = 0j
        for m in range(len(points)):
            phase = points[m].real * towards.real + points[m].imag * towards.imag
            rate = points[m].real * turning.real + points[m].imag * turning.imag
            term = wave[m].conjugate() * complex(math.cos(phase), math.sin(phase))
            beam += term
            slope += term * complex(0.0, rate)
            bend -= term * complex(rate * rate, phase)
        residual, evaluated = 1.0 - (beam * beam.conjugate()).real / len(points), bearing
        gradient = (beam.conjugate() * slope).real
        curvature = (slope * slope.conjugate()).real + (beam.conjugate() * bend).real
        step = -gradient / curvature if curvature < 0 else math.copysign(high - low, gradient) / 4
        bearing = min(max(bearing + step, low), high)
        if abs(bearing - evaluated) < 1e-5 * (high - low):
            break
    return residual, evaluated
