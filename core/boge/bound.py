"""The Cramér-Rao bound on the elements' positions, for a cable of any shape.

The unknowns are every link's angle and stretch, the cable's place, and each source's bearing, with
its range if that is finite, and its elevation if that is not 0 or the cable is free. The
references, the depths and the link tolerance are measurements. No smoothness is
assumed, so an estimator that exploits it can do better than this bound.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_factor, cho_solve, orth

from boge.array import Array, link_tolerances, reference_table
from boge.calibration import checked_frequencies, usable_elements
from boge.conventions import wavenumber
from boge.errors import InputError
from boge.estimation.measurements.depths import configured_depths
from boge.geometry.catenary import chord_axes
from boge.geometry.plane import reference_plane
from boge.signal.steering_kernels import path_leads
from boge.typing import Floats

# Stand in for "exact" and "unknown", as shares of a link's length and of the cable's.
_EXACT, _UNKNOWN = 1e-5, 1.0
# The sound says next to nothing of a hanging cable's depth: a link's slope is held to this.
_SLOPE_RAD = 0.01


def cramer_rao_bound(
    array: Array,
    positions_m: ArrayLike,
    frequency_hz: ArrayLike,
    bearing_deg: ArrayLike,
    *,
    snr_db: float,
    snapshots: int,
    range_m: float = math.inf,
    excluded: Sequence[int] = (),
    elevation_deg: float = 0.0,
) -> Floats:
    """(elements,): the least rms position error of an unbiased estimate, for this true shape.

    A source on each bearing sounds every frequency in turn, at `snr_db` per element and snapshot.
    """
    covariance = _covariance(
        array,
        positions_m,
        frequency_hz,
        bearing_deg,
        snr_db,
        snapshots,
        range_m,
        excluded,
        elevation_deg,
    )
    return np.asarray(np.sqrt(np.diag(covariance).reshape(array.elements, -1).sum(axis=1)))


def best_extra_reference(
    array: Array,
    positions_m: ArrayLike,
    frequency_hz: ArrayLike,
    bearing_deg: ArrayLike,
    *,
    snr_db: float,
    snapshots: int,
    range_m: float = math.inf,
    excluded: Sequence[int] = (),
    elevation_deg: float = 0.0,
    sigma_m: float = 0.01,
) -> tuple[int, Floats]:
    """The element whose survey to `sigma_m` would lower the bound most, and the bound then."""
    covariance = _covariance(
        array,
        positions_m,
        frequency_hz,
        bearing_deg,
        snr_db,
        snapshots,
        range_m,
        excluded,
        elevation_deg,
    )
    elements = array.elements
    axes = len(covariance) // elements
    rows = covariance.reshape(elements, axes, -1)
    own = np.einsum("eaeb->eab", covariance.reshape(elements, axes, elements, axes))
    solved = np.linalg.solve(own + max(sigma_m, _EXACT) ** 2 * np.eye(axes), rows)
    gains = np.einsum("eaj,eaj->ej", rows, solved)
    totals = gains.sum(axis=1)
    totals[reference_table(array.references)[0]] = -np.inf
    element = int(totals.argmax())
    variances = np.maximum(np.diag(covariance) - gains[element], 0.0)
    return element, np.sqrt(variances.reshape(elements, axes).sum(axis=1))


def _covariance(
    array: Array,
    positions_m: ArrayLike,
    frequency_hz: ArrayLike,
    bearing_deg: ArrayLike,
    snr_db: float,
    snapshots: int,
    range_m: float,
    excluded: Sequence[int],
    elevation_deg: float,
) -> Floats:
    """Of the elements' coordinates: two each in a planar cable's plane, otherwise three."""
    positions = np.asarray(positions_m, dtype=float)
    if positions.shape != (array.elements, 3) or not np.isfinite(positions).all():
        raise InputError(f"positions_m must be finite and shaped ({array.elements}, 3)")
    bearings_deg = np.ravel(np.asarray(bearing_deg, dtype=float))
    if not abs(elevation_deg) <= 90:
        raise InputError(f"elevation_deg must be from -90 to 90; got {elevation_deg}")
    if snapshots < 1 or not math.isfinite(snr_db + bearings_deg.sum()) or not range_m > 0:
        raise InputError("snr_db and bearing_deg must be finite, and snapshots and range_m above 0")
    planar = array.shape == "planar"
    axes = reference_plane(array.references).axes[:2] if planar else np.eye(3)
    information = _mechanical_information(array, positions, axes)

    usable = usable_elements(array.elements, excluded)
    heard, snr = np.count_nonzero(usable), 10 ** (snr_db / 10)
    if heard > 3:
        wavenumbers = wavenumber(1.0, array.sound_speed_mps) * checked_frequencies(frequency_hz)
        precision = 2 * snapshots * heard * snr**2 / (1 + heard * snr) * (wavenumbers @ wavenumbers)
        # The columns of the bearing, the inverse range and the elevation.
        sought = [
            4,
            *[5] * math.isfinite(range_m),
            *[7] * bool(elevation_deg or array.shape == "free"),
        ]
        for bearing_rad in np.radians(bearings_deg):
            paths = path_leads(
                positions - positions.mean(0),
                bearing_rad,
                1 / range_m,
                0.0,
                math.radians(elevation_deg),
            )
            paths *= usable[:, None]
            unknown = np.column_stack([usable, paths[:, sought]])
            basis = orth(unknown / np.maximum(np.linalg.norm(unknown, axis=0), 1e-300))
            gradients = paths[:, 1:4] @ axes.T
            blocks = information.reshape(array.elements, len(axes), array.elements, len(axes))
            each = np.arange(array.elements)
            blocks[each, :, each, :] += precision * gradients[:, :, None] * gradients[:, None, :]
            absorbed = (gradients[:, :, None] * basis[:, None, :]).reshape(len(information), -1)
            information -= (precision * absorbed) @ absorbed.T
    factor = cho_factor(information, overwrite_a=True, check_finite=False)
    return np.asarray(cho_solve(factor, np.eye(len(information)), check_finite=False))


def _mechanical_information(array: Array, positions_m: Floats, axes: Floats) -> Floats:
    """What the links and the references say."""
    elements, size = array.elements, len(axes)
    lengths = np.array(array.link_lengths_m)
    along_sigmas = lengths * np.maximum(link_tolerances(array) / math.sqrt(3), _EXACT)
    blocks = np.zeros((elements, size, elements, size))
    for link, step in enumerate(np.diff(positions_m, axis=0)):
        along, _, up = chord_axes(step) @ axes.T
        stiffness = np.outer(along, along) / along_sigmas[link] ** 2
        stiffness += np.eye(size) / (_UNKNOWN * lengths[link]) ** 2
        if array.shape == "hanging":
            stiffness += np.outer(up, up) / (_SLOPE_RAD * lengths[link]) ** 2
        pair = slice(link, link + 2)
        blocks[pair, :, pair, :] += np.einsum("ij,ab->iajb", [[1, -1], [-1, 1]], stiffness)
    for reference in array.references:
        sigma = max(reference.sigma_m, _EXACT * lengths.mean())
        blocks[reference.element, :, reference.element, :] += np.eye(size) / sigma**2
    for depth in configured_depths(array):
        sigma = max(depth.sigma_m, _EXACT * lengths.mean())
        blocks[depth.element, :, depth.element, :] += np.outer(axes[:, 2], axes[:, 2]) / sigma**2
    return blocks.reshape(elements * size, -1)
