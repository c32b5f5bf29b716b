"""Imperfect channels, cables that are not level, and sources that say where they are."""

from dataclasses import replace

import numpy as np
import pytest

from boge_service.messages import Frame, SourceFix
from boge_tools.simulator import shapes
from boge_tools.simulator.channels import Responses
from boge_tools.simulator.medium import Fluctuation, PhaseScreen, refracted_s
from boge_tools.simulator.scenarios import named_scenario
from boge_tools.simulator.simulation import Simulation
from boge_tools.simulator.sources import Band, Line
from boge_tools.simulator.space import shape_rmse_m


def sound(scene, seconds):
    messages = Simulation(scene).messages(seconds)
    return np.concatenate([each.samples for each in messages if isinstance(each, Frame)])


@pytest.mark.parametrize("sends", [{"lines": (Line(500, 50),)}, {"band": Band(480, 520, 50)}])
def test_a_channel_has_its_gain_phase_and_delay(sends):
    scene = named_scenario("standard")
    scene = replace(scene, sources=(replace(scene.sources[0], **sends),))
    odd = np.arange(64) % 2
    changed = replace(scene, responses=Responses(6.0 * odd, 30.0 * odd, 1e-4 * odd))
    before, after = (np.fft.rfft(sound(each, 1.0), axis=0)[470:530] for each in (scene, changed))
    ratio = np.sum(after * before.conj(), axis=0) / np.sum(np.abs(before) ** 2, axis=0)
    # 0.1 ms is 18° at 500 Hz.
    assert ratio == pytest.approx(np.where(odd, 2 * np.exp(1j * np.radians(30 - 18)), 1), abs=0.03)


def test_channels_rotate_at_their_time():
    scene = named_scenario("rotating")
    wrong = sound(replace(scene, miswiring=replace(scene.miswiring, start_s=0.1)), 0.2)
    right = sound(named_scenario("standard"), 0.2)
    assert np.array_equal(wrong[:1000], right[:1000])
    assert np.array_equal(wrong[1000:, :61], right[1000:, 3:])


def test_a_bottom_has_its_slopes_and_a_mooring_leans_most_at_its_anchor():
    rises_m = np.diff(named_scenario("uneven").cable(0.0)[:, 2])
    assert np.degrees(np.arcsin([rises_m.min(), rises_m.max()])) == pytest.approx(
        [-11, 11], abs=0.2
    )
    lean_deg = np.degrees(
        np.arccos(np.diff(shapes.mooring(np.random.default_rng(0), np.ones(63))[:, 2]))
    )
    assert 9 < lean_deg[0] < 25
    assert np.all(np.diff(lean_deg) < 0)


@pytest.mark.parametrize(("name", "seconds", "count"), [("boat", 5.0, 5), ("shots", 10.0, 2)])
def test_a_known_source_reports_where_it_is_with_its_error(name, seconds, count):
    scene = named_scenario(name)
    tracks = {source.navigation.name: source.track for source in scene.sources}
    fixes = [each for each in Simulation(scene).messages(seconds) if isinstance(each, SourceFix)]
    errors_m = [f.position_m - tracks[f.source](np.array([f.sample / 1e4]))[0] for f in fixes]
    assert len(fixes) == count
    assert 0.8 < np.sqrt(np.mean(np.square(errors_m))) < 4


def test_a_shift_and_a_turn_are_no_error_of_shape_but_a_mirror_image_is():
    truth_m = named_scenario("uneven").cable(0.0)
    moved_m = shapes.turned(truth_m, np.array([1.0, 2.0, 3.0]), 40.0) + 7.0
    assert shape_rmse_m(moved_m, truth_m) < 1e-9
    assert shape_rmse_m(truth_m * [1, 1, -1], truth_m) > 0.3


def test_a_refracted_ray_takes_the_time_of_the_quickest_arc():
    """Against Fermat's principle: the slowness summed along arcs of every sag."""
    along_m = np.linspace(0, 3000, 3001)
    depths_m = np.linspace(5, 205, 3001) + np.outer(
        np.arange(-80, 0), 1 - (along_m / 1500 - 1) ** 2
    )
    speeds = 1500 - 0.05 * (depths_m[:, 1:] + depths_m[:, :-1]) / 2
    quickest_s = np.min(np.sum(np.hypot(1, np.diff(depths_m)) / speeds, axis=1))
    taken_s = refracted_s(np.hypot(3000, 200), 1499.75, 1489.75, gradient_per_s=-0.05)
    assert taken_s == pytest.approx(quickest_s, abs=2e-6)


def test_fluctuations_have_their_size_and_correlation():
    rng, points_m = np.random.default_rng(0), np.array([[0.0, 0, 0], [30, 0, 0]])
    screens = [PhaseScreen(rng, Fluctuation(0.1, 30.0, 5.0)) for _ in range(2000)]
    paths_m = [
        [*each.paths_m(points_m, 0, 4000), each.paths_m(points_m, 5, 4000)[0]] for each in screens
    ]
    assert np.cov(paths_m, rowvar=False)[0] / 0.2**2 == pytest.approx([1, 0.37, 0.37], abs=0.08)
