"""Where a wavefront comes from, on a cable whose shape is roughly known."""

from collections.abc import Callable

import numpy as np

from boge.estimation.initialise.starts import CURVATURES, grid_leads
from boge.estimation.model.sources import (
    BEARING,
    BY_SOURCE,
    CURVATURE,
    LEAD,
    source_at,
    source_paths,
)
from boge.typing import Complexes, Floats

# The scan uses this many elements, so that its grid does not grow with the array.
_SCANNED = 48
_PEAKS = 4
_CLIMBED = [BEARING, CURVATURE]
_MOST_BEARINGS = 2000


def locate(
    values: Complexes,
    wavenumber: float,
    offsets_m: Floats,
    length_m: float,
    sector_cost: Callable[[Floats], float],
) -> tuple[Floats, float]:
    """The source parameters that best match the values, and the share of their power explained.

    The middle of the array is scanned, and each peak is followed out to the ends.
    """
    heard = np.flatnonzero(values)
    first = max(0, (len(heard) - _SCANNED) // 2)
    middle = heard[first : first + _SCANNED]
    found = []
    for source in _peaks(values[middle], wavenumber, offsets_m[middle], length_m):
        count = len(middle)
        while True:
            part = heard[max(0, (len(heard) - count) // 2) :][:count]
            source, share = _polished(values[part], wavenumber, offsets_m[part], length_m, source)
            if count >= len(heard):
                break
            count *= 2
        found.append((share * (1 - 0.002 * sector_cost(source[[BEARING]])), share, source))
    _, share, source = max(found, key=lambda each: each[0])
    return source, share


def followed(
    values: Complexes, wavenumber: float, offsets_m: Floats, length_m: float, source: Floats
) -> Floats:
    """The source, turned onto values that come from near it."""
    paths = source_paths(offsets_m, source, length_m)
    aligned = values * np.exp(-1j * wavenumber * paths[:, LEAD])
    rates, turn = wavenumber * paths[:, BY_SOURCE][:, BEARING], 0.0
    # Phase differences over short lags cannot wrap, and those over long ones are precise.
    for lag in (max(1, len(values) // share) for share in (64, 8, 2)):
        gaps = rates[lag:] - rates[:-lag]
        products = aligned[lag:] * aligned[:-lag].conj() * np.exp(-1j * turn * gaps)
        pull = products @ gaps
        turn += np.arctan2(pull.imag, products.real @ np.abs(gaps)) * (
            np.abs(gaps).sum() / (gaps @ gaps + 1e-9)
        )
    return np.asarray(source + source_at(turn))


def _peaks(values: Complexes, wavenumber: float, offsets_m: Floats, length_m: float) -> Floats:
    aperture = float(np.linalg.norm(np.ptp(offsets_m, axis=0)))
    count = int(np.clip(2.5 * wavenumber * aperture, 90, _MOST_BEARINGS))
    bearings_deg = np.arange(count) * (360 / count)
    # Only curvatures that differ by a radian or so across the scanned part are worth a row.
    bulges = np.rint(CURVATURES / length_m * wavenumber * aperture**2 / 8 / 1.2)
    curvatures = CURVATURES[np.unique(bulges, return_index=True)[1]]
    phases = wavenumber * grid_leads(offsets_m, bearings_deg, curvatures, length_m)
    phases, aligned = phases.astype(np.float32), values.astype(np.complex64)
    power = np.abs(np.cos(phases) @ aligned - 1j * (np.sin(phases) @ aligned))
    best = power.max(axis=0)
    peaks = np.flatnonzero((best >= np.roll(best, 1)) & (best >= np.roll(best, -1)))
    peaks = peaks[np.argsort(-best[peaks])][:_PEAKS]
    peaks = peaks[best[peaks] >= 0.7 * best.max()]
    rows = power[:, peaks].argmax(axis=0)
    return np.array(list(map(source_at, np.radians(bearings_deg[peaks]), curvatures[rows])))


def _polished(
    values: Complexes, wavenumber: float, offsets_m: Floats, length_m: float, source: Floats
) -> tuple[Floats, float]:
    """Climb the beam's power in bearing and curvature."""
    source = source.copy()
    for step in range(4):
        paths = source_paths(offsets_m, source, length_m)
        aligned = values * np.exp(-1j * wavenumber * paths[:, LEAD])
        mean = aligned.mean()
        if step == 3 or mean == 0:
            break
        rows = wavenumber * paths[:, BY_SOURCE][:, _CLIMBED]
        rows -= rows.mean(axis=0)
        # The ridge holds each parameter still until the aperture can see it.
        normal = rows.T @ rows + np.diag([10.0, 3.0])
        source[_CLIMBED] += np.linalg.solve(normal, (aligned / mean).imag @ rows)
    return source, float(abs(mean) ** 2 / np.mean(np.abs(values) ** 2))
