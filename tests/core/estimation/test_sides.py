"""Cables that cross the line of sight."""

import numpy as np
import pytest

import boge
from support.cables import Cable


def meander(seed):
    """It runs east, and swings 50° to either side three times."""
    angles = 0.87 * np.sin(np.linspace(0.3, 6 * np.pi + 0.3, 149))
    points = np.cumsum([0, *np.exp(1j * angles)])
    return Cable(
        np.column_stack([points.real, points.imag, 0 * points.real]), np.random.default_rng(seed)
    )


@pytest.mark.parametrize("bearing_deg", [90, 93, 98, 104])
def test_a_source_along_a_meander_gives_the_right_sides_or_no_shape(bearing_deg):
    cable = meander(bearing_deg)
    snapshots = cable.hear(cable.field(bearing_deg), 10, 20)
    fit = boge.calibrate(cable.array((0, 55, 149), sigma_m=0.05), snapshots, 500.0)
    assert fit.status == "held" or cable.error_m(fit) < 0.3
    assert fit.status == "held" or bearing_deg != 90
