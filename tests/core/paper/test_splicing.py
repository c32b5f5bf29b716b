from itertools import pairwise

import numpy as np
import pytest

from boge.geometry.alignment import kabsch
from boge.paper.subarrays.splicing import best_chains, splice
from boge.paper.subarrays.windows import Piece, overlapping_windows
from boge_tools.bench.trials import open_water
from boge_tools.simulator import shapes
from support.cables import rms
from support.paper import problem_of, true_points


@pytest.mark.parametrize("elements", [31, 100, 238])
@pytest.mark.parametrize("overlap", [0.0, 0.3, 0.9])
def test_windows_cover_the_array_and_share_usable_elements(elements, overlap):
    usable = np.arange(elements) % 37 != 0
    windows = overlapping_windows(usable, overlap, 30)
    assert (windows[0].start, windows[-1].stop) == (0, elements)
    assert all(usable[window].sum() == 30 for window in windows)
    shared = [usable[second.start : first.stop].sum() for first, second in pairwise(windows)]
    assert all(count == max(30 * overlap, 2) for count in shared[:-1])
    assert all(count >= max(30 * overlap, 2) for count in shared)


def test_kabsch_recovers_a_rigid_motion_and_ignores_a_weightless_point():
    points = np.array([0, 1 + 0.2j, 2.5 - 1j, 4j])
    moved = np.exp(2.5j) * points + (3 - 7j) + [0, 0, 0, 9]
    rotation, shift = kabsch(points, moved, np.array([1.0, 2.0, 3.0, 0.0]))
    np.testing.assert_allclose([rotation[0], shift[0]], [np.exp(2.5j), 3 - 7j])


def test_shifted_and_mirrored_pieces_splice_into_the_whole():
    trial = open_water(4, shapes.smooth, 100)
    problem = problem_of(trial)
    truth = true_points(trial, problem) / problem.towards(trial.bearing_deg)
    rivals = []
    for index, window in enumerate(overlapping_windows(problem.usable, 0.3, 30)):
        points = truth[window] - truth[window.start]
        rivals.append([Piece(window, points.conj() if index % 2 else points, 0.001)])
    assert rms(splice(best_chains(problem, rivals)[0][0]) - (truth - truth[0])) < 1e-9
