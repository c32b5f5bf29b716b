"""Where a wavefront comes from, on a cable whose shape is roughly known."""

from collections.abc import Callable

import numpy as np

from boge.estimation import work
from boge.estimation.initialise.sky import CURVATURES, delay_errors, grid_leads
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.model.sources import (
    BEARING,
    BY_SOURCE,
    CURVATURE,
    LEAD,
    SLOWNESS,
    source_at,
    source_paths,
)
from boge.signal.median import median
from boge.typing import Complexes, Floats

# The scan uses this many elements, so that its grid does not grow with the array.
_SCANNED = 48
_PEAKS = 4
# These hold each of a source's parameters still until the aperture can see it.
_RIDGES = np.array([10.0, 3.0, 100.0])
_MOST_BEARINGS = 2000
# The prior sigmas of a source's row while it is fitted to delays.
_ROW_SIGMAS = np.array([0.3, 0.7, 0.15, 1e-6])


def locate(
    values: Complexes,
    wavenumber: float,
    offsets_m: Floats,
    length_m: float,
    sector_cost: Callable[[Floats], float],
    slowness: float = 0.0,
) -> tuple[Floats, float]:
    """The source parameters that best match the values, and the share of their power explained.

    The middle of the array is scanned, and each peak is followed out to the ends. With a
    `slowness`, the source is out of the array's plane, and that is only a first guess at it.
    """
    heard = np.flatnonzero(values)
    first = max(0, (len(heard) - _SCANNED) // 2)
    middle = heard[first : first + _SCANNED]
    found = []
    for source in _peaks(values[middle], wavenumber * (1 + slowness), offsets_m[middle], length_m):
        source[SLOWNESS], count = slowness, len(middle)
        while True:
            part = heard[max(0, (len(heard) - count) // 2) :][:count]
            source, share = _polished(values[part], wavenumber, offsets_m[part], length_m, source)
            if count >= len(heard):
                break
            count *= 2
        found.append((share * (1 - 0.002 * sector_cost(source[[BEARING]])), share, source))
    _, share, source = max(found, key=lambda each: each[0])
    return source, share


def locate_delays(
    front: Wavefront, offsets_m: Floats, length_m: float, sector_cost: Callable[[Floats], float]
) -> Floats:
    """The source parameters that best match delays known outright, a few of which may be strays."""
    heard, bearings_deg = front.heard, np.arange(0.0, 360.0, 2.0)
    errors = grid_leads(offsets_m[heard], bearings_deg, CURVATURES, length_m)
    errors -= np.asarray(front.leads_m)[heard]
    misses = np.abs(errors - np.median(errors, axis=2, keepdims=True)).mean(axis=2)
    best = misses.min(axis=0)
    dips = np.flatnonzero((best <= np.roll(best, 1)) & (best <= np.roll(best, -1)))
    found = []
    for dip in dips[np.argsort(best[dips])][:_PEAKS]:
        source = source_at(np.radians(bearings_deg[dip]), CURVATURES[misses[:, dip].argmin()])
        source, cost = _fitted_to_delays(front, offsets_m, length_m, source)
        found.append((cost + sector_cost(source[[BEARING]]), source))
    return min(found, key=lambda each: each[0])[1]


def _fitted_to_delays(
    front: Wavefront, offsets_m: Floats, length_m: float, source: Floats
) -> tuple[Floats, float]:
    """Gauss-Newton with the noise raised to the misfit, and minus the log likelihood reached."""
    for _ in range(5):
        work.SOURCE_STEP.spend(len(offsets_m))
        paths = source_paths(offsets_m, source, length_m)
        errors, weights = delay_errors(front, paths[:, LEAD])
        inflation = max(errors**2 @ weights / np.count_nonzero(weights), 1.0)
        rows = front.wavenumber * paths[:, BY_SOURCE]
        rows -= np.average(rows, axis=0, weights=weights)
        weighted = rows.T * weights / inflation
        pull = weighted @ errors - (source - source_at(source[BEARING])) / _ROW_SIGMAS**2
        source = source + np.linalg.solve(weighted @ rows + np.diag(_ROW_SIGMAS**-2), pull)
    typical = np.hypot(median(np.abs(errors[front.heard])), front.noise_rad)
    return source, float(np.count_nonzero(front.heard) * np.log(typical))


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
    """Climb the beam's power in bearing and curvature, and in slowness if it has any."""
    source = source.copy()
    climbed = [BEARING, CURVATURE, SLOWNESS] if source[SLOWNESS] else [BEARING, CURVATURE]
    for step in range(4):
        work.SOURCE_STEP.spend(len(offsets_m))
        paths = source_paths(offsets_m, source, length_m)
        aligned = values * np.exp(-1j * wavenumber * paths[:, LEAD])
        mean = aligned.mean()
        if step == 3 or mean == 0:
            break
        rows = wavenumber * paths[:, BY_SOURCE][:, climbed]
        rows -= rows.mean(axis=0)
        normal = rows.T @ rows + np.diag(_RIDGES[climbed])
        source[climbed] += np.linalg.solve(normal, (aligned / mean).imag @ rows)
    return source, float(abs(mean) ** 2 / np.mean(np.abs(values) ** 2))
