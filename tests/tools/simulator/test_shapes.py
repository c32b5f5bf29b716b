import numpy as np
import pytest

import boge
from boge_tools.simulator import sea_scenarios, shapes
from boge_tools.simulator.pinning import through_references
from boge_tools.simulator.scenarios import LAKE_BUOYS, SCENARIOS, named_scenario
from boge_tools.simulator.space import bearing_between, link_lengths_m, rmse_m

DRAWS = (
    *(shapes.arc, shapes.sinusoid, shapes.arc_sinusoid, shapes.smooth, shapes.sharp_turn),
    *(shapes.rolled_catenary, shapes.tilted_sinusoid),
)


@pytest.mark.parametrize("draw", DRAWS)
def test_a_shape_keeps_unequal_links_wherever_it_is_placed(draw):
    rng = np.random.default_rng(0)
    links = rng.uniform(0.5, 3.0, 39)
    positions = shapes.placed(draw(rng, links), 200.0, (512e3, 6104e3, -80.0))
    assert link_lengths_m(positions) == pytest.approx(links, abs=1e-8)
    assert positions[0].tolist() == [512e3, 6104e3, -80.0]
    assert bearing_between(positions[0], positions[-1]) == pytest.approx(200.0)


def test_a_catenary_is_a_hyperbolic_cosine():
    # With a parameter of 50 m, over a chord of 50 m.
    length_m, sag_m = 100 * np.sinh(0.5), 50 * (np.cosh(0.5) - 1)
    positions = shapes.catenary(np.full(200, length_m / 200), length_m / 50 - 1)
    assert positions[-1] == pytest.approx([50, 0, 0], abs=1e-9)
    assert positions[100] == pytest.approx([25, 0, -sag_m], abs=1e-3)


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_declares_its_links_and_references_truthfully(name):
    scene = named_scenario(name, 1)
    at_sea = SCENARIOS[name] in sea_scenarios.ALL or name == "random"
    link_error = scene.array.link_tolerance if at_sea else 5e-4
    for time_s in (0.0, 13.3, 47.1, 86_400.0):
        links = link_lengths_m(scene.cable(time_s))
        assert links == pytest.approx(scene.array.link_lengths_m, rel=link_error)
    for reference in scene.array.references:
        error_m = np.abs(scene.cable(0.0)[reference.element] - reference.position_m)
        assert 0 < error_m.max() < 5 * reference.sigma_m


def test_the_swaying_cable_has_its_stated_size_and_period():
    cable = named_scenario("sway").cable
    departures_m = [rmse_m(cable(time_s), cable(0.0)) for time_s in range(40)]
    assert np.sqrt(np.mean(np.square(departures_m))) == pytest.approx(0.35, rel=0.01)
    assert cable(53.0) == pytest.approx(cable(13.0))
    assert cable(13.0)[[0, 50, 99]] == pytest.approx(cable(0.0)[[0, 50, 99]], abs=1e-6)


def test_the_lake_swings_under_fixed_buoys_while_its_source_turns_30_degrees():
    scene, buoys = named_scenario("lake"), list(LAKE_BUOYS)
    start, end = scene.truth(0), scene.truth(600_000)
    assert end.positions_m[buoys] == pytest.approx(start.positions_m[buoys])
    assert rmse_m(end.positions_m, start.positions_m) > 0.2
    assert end.positions_m[:, 2].max() == pytest.approx(-15.0)
    assert (start.bearings_deg[0] + 180) % 360 - 180 == pytest.approx(0.0, abs=0.3)
    assert end.bearings_deg[0] == pytest.approx(330.0, abs=0.3)


def test_the_tow_turns_from_north_to_east():
    scene = named_scenario("tow")
    for time_s, course_deg in ((0.0, 0.0), (scene.duration_s, 90.0)):
        head, *_, tail = scene.cable(time_s)
        assert abs((bearing_between(tail, head) - course_deg + 180) % 360 - 180) < 2


@pytest.mark.parametrize("shape", ["planar", "hanging"])
def test_a_declared_array_gets_a_cable_through_its_references(shape):
    pins = {3: (500e3, 10.0, -20.0), 20: (500e3 + 12, 21.0, -21.0), 44: (500e3 + 26, 39.0, -20.0)}
    references = [boge.Reference(element, pin, 0.01) for element, pin in pins.items()]
    array = boge.Array([1.0] * 49, references, shape=shape)
    positions = through_references(np.random.default_rng(0), array)
    assert positions[list(pins)] == pytest.approx(np.array([*pins.values()]), abs=0.01)
    assert link_lengths_m(positions) == pytest.approx(1.0, abs=1e-3)
