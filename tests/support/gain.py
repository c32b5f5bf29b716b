"""Array gain by brute force, from true path lengths."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from boge_tools.simulator.space import toward

FAR_M = 1e7


def phasors(positions_m, offsets_m, wavenumber):
    """(sources, elements), for sources at these offsets from the centroid."""
    return np.exp(-1j * wavenumber * cdist(offsets_m, positions_m - positions_m.mean(axis=0)))


def best_beam_db(assumed_m, true_m, source_m, wavenumber, turn_deg=30, tilts_deg=(0,)):
    """Against a perfect beam: the best near the source, at any range beyond the length."""
    offset_m = source_m - true_m.mean(axis=0)
    heard = phasors(true_m, [offset_m], wavenumber)[0]
    length_m, range_m = np.linalg.norm(np.ptp(true_m, axis=0)), np.linalg.norm(offset_m)
    turns = np.arange(*np.radians([-turn_deg, turn_deg]), 1 / (wavenumber * length_m))
    sights = Rotation.from_rotvec(np.outer([0, *turns], [0, 0, 1])).apply(offset_m / range_m)
    sights = np.vstack([sights + np.radians([0, 0, tilt]) for tilt in tilts_deg])
    sights /= np.linalg.norm(sights, axis=1, keepdims=True)
    inverses = np.arange(1 / FAR_M, 1 / length_m, 6 / (wavenumber * length_m**2))
    best = max(
        np.abs(phasors(assumed_m, sights / inverse, wavenumber).conj() @ heard).max()
        for inverse in (1 / range_m, *inverses)
    )
    return 20 * np.log10(best / len(true_m))


def mean_loss_db(assumed_m, true_m, wavenumber):
    """Over level bearings all round, after the best shift and turn."""
    assumed_m, true_m = (each - each.mean(axis=0) for each in (assumed_m, true_m))
    turned_m = Rotation.align_vectors(true_m, assumed_m)[0].apply(assumed_m)
    sources_m = FAR_M * np.array([toward(each) for each in range(0, 360, 10)])
    products = phasors(turned_m, sources_m, wavenumber).conj() * phasors(
        true_m, sources_m, wavenumber
    )
    return -10 * np.log10(np.mean(np.abs(products.mean(axis=1)) ** 2))
