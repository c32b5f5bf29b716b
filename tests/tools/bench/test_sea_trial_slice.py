"""A few scenes of the sea trial, through the whole pipeline."""

from itertools import count, islice

from boge_tools.bench.sea.trial import figures, run_scene
from boge_tools.simulator.chance.trial import draw_trial


def is_quick(seed):
    """Few elements, and at most two sources."""
    scene, _ = draw_trial(seed)
    return scene.array.elements <= 32 and len(scene.sources) <= 2


def test_no_scene_ends_calibrated_and_far_out():
    outcomes = [run_scene(seed) for seed in islice(filter(is_quick, count()), 4)]
    assert not [each.score.reason for each in outcomes if each.score.status == "crashed"]
    assert figures(outcomes).far_out == 0
    # Never to calibrate would be safe too.
    assert sum(each.calibrated for each in outcomes) >= 2
