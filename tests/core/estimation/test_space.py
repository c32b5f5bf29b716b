"""Arrays and sources in three dimensions."""

import math

import numpy as np
import pytest

import boge
from boge.estimation.measurements.depths import Depth
from boge.estimation.online.navigation import Navigator
from boge.geometry.alignment import deformation_m2
from support.cables import Cable, rms


def test_loose_references_leave_the_shape_itself_well_known():
    cable = Cable.drawn(3)
    everywhere = np.array([0.7, -0.5, 0.0])
    array = cable.array(moved=dict.fromkeys((0, 19, 39), everywhere), sigma_m=1.0)
    snapshots = [cable.hear(cable.field(b, f), 10) for b, f in ((20, 500), (320, 600), (170, 400))]
    fit = boge.calibrate(array, snapshots, [500, 600, 400])
    assert fit.status == "calibrated"
    assert fit.shape_sigma_m < rms(fit.sigma_m) / 5
    assert math.sqrt(deformation_m2(fit.positions_m, cable.positions_m)) < 3 * fit.shape_sigma_m


def test_a_depth_reading_overtakes_the_configured_one_until_it_is_stale():
    depths_m = np.full(40, np.nan)
    depths_m[5] = 0.1
    navigator = Navigator(Cable.drawn().array(depths_m=depths_m))
    for second in range(10):
        navigator.add_depth(second, Depth(5, 0.4, 0.05))
    (depth,) = navigator.survey(9.0).depths
    assert (depth.depth_m, depth.sigma_m) == pytest.approx((0.4, 0.05))
    assert navigator.survey(100.0).depths == (Depth(5, 0.1, 0.1),)
