import numpy as np

from boge.frontend.wiring import Joints


def joints(phases):
    return Joints(np.exp(1j * phases)[None], np.ones(len(phases) - 1), np.zeros(1), False)


def test_noise_from_broadside_is_never_a_rotation():
    # From broadside the last channel runs on into the first, so any broken link would do.
    noises = np.random.default_rng(0).normal(0, 0.025, (1500, 238))
    assert not [each for each in noises if joints(each).rotation() is not None]


def test_a_rotation_is_found_in_that_noise():
    phases = np.random.default_rng(0).normal(0.31 * np.arange(238), 0.025)
    order = joints(np.roll(phases, 69)).rotation()
    assert np.array_equal(np.roll(phases, 69)[order], phases)
