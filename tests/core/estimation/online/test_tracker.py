from dataclasses import replace

import numpy as np
import pytest

import boge
from boge_tools.simulator import shapes
from boge_tools.simulator.pinning import bent
from support.cables import Cable, rms
from support.tracking import Listening


def test_tracking_gathers_looks_and_full_runs_confirm_it():
    listening = Listening(Cable.drawn(1, 60))
    estimates = listening.run(7.2)
    assert len(estimates) == 36
    assert listening.outcomes == ["replaced", "confirmed", "confirmed", "confirmed"]
    assert rms(estimates[-1].sigma_m) < 0.8 * rms(estimates[0].sigma_m)
    assert listening.cable.error_m(estimates[-1]) < 0.02


def test_a_turning_source_is_followed_and_the_sound_speed_does_not_creep():
    listening = Listening(Cable.drawn(2, 100))
    listening.run(20, lambda cable, time_s: cable.field(20.0 - 1.5 * time_s))
    (arrival,) = listening.estimate.arrivals
    assert arrival.bearing_deg == pytest.approx(350.0, abs=0.2)
    assert arrival.phase_speed_mps == pytest.approx(1500.0, rel=0.01)
    assert listening.outcomes.count("replaced") == 1


@pytest.mark.parametrize("seed", [3, 4, 5])
def test_a_wrong_sound_speed_does_not_hide_behind_a_hollow_wavefront(seed):
    cable = Cable.drawn(seed, 64, draw=shapes.arc_sinusoid)
    listening = Listening(cable, link_tolerance=0.02)
    listening.run(5, lambda cable, _: cable.field(330.0, speed_mps=1450.0))
    (arrival,) = listening.estimate.arrivals
    assert arrival.phase_speed_mps == pytest.approx(1450.0, abs=15.0)
    assert listening.estimate.rejected_references == ()


def test_a_faint_line_is_averaged_until_it_will_do():
    listening = Listening(Cable.drawn(3, 60), snr_db=-2.0)
    listening.run(16)
    assert listening.estimate.status == "calibrated"
    assert listening.cable.error_m(listening.estimate) < 0.15


def test_in_silence_the_shape_is_held_and_its_sigma_grows():
    listening = Listening(Cable.drawn(4, 60))
    good = listening.run(5)[-1]
    held = listening.run(30, None)
    assert {(each.status, each.reason) for each in held} == {("held", "quiet")}
    assert all(np.array_equal(each.positions_m, good.positions_m) for each in held)
    assert np.all(np.diff([rms(each.sigma_m) for each in (good, *held)]) > 0)
    assert listening.run(1)[-1].status == "calibrated"


def test_after_a_jump_the_shape_is_found_again_and_never_wrongly_calibrated():
    cable = Cable.drawn(5, 61)
    listening = Listening(cable)
    listening.run(3)
    snag = 0.3 * np.sin(np.linspace(0, 4 * np.pi, 60))
    cable.positions_m = bent(cable.positions_m, np.array([0, 30, 60]), snag)
    estimates = listening.run(2)
    assert estimates[-1].status == "calibrated"
    assert all(cable.error_m(each) < 0.1 for each in estimates if each.status == "calibrated")


def test_hum_and_random_phases_are_never_calibrated():
    cable = Cable.drawn(6)
    for field in (np.ones(40, complex), np.exp(7j * cable.rng.random(40))):
        estimates = Listening(cable).run(3, lambda cable, time_s, field=field: field)
        assert {each.status for each in estimates} == {"nominal"}


def test_a_restored_shape_is_held_until_there_is_sound():
    cable = Cable.drawn(7)
    restored = replace(Listening(cable).run(1)[-1], status="held")
    held = Listening(cable, restored=restored).run(3, None)[-1]
    assert held.status == "held"
    np.testing.assert_array_equal(held.positions_m, restored.positions_m)
    assert rms(held.sigma_m) > rms(restored.sigma_m)


def test_a_held_shape_goes_where_its_references_go():
    cable = Cable.drawn(8)
    listening = Listening(cable)
    listening.run(2)
    cable.positions_m = shapes.placed(cable.positions_m, 100.0, (30.0, -5.0, 0.0))
    for element in (0, 19, 39):
        reference = boge.Reference(element, cable.positions_m[element])
        listening.tracker.navigator.add_position(2.0, reference)
    held = listening.run(2, None)[-1]
    assert held.status == "held"
    assert cable.error_m(held) < 0.05
