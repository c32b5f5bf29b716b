import numpy as np
import pytest

import boge
from boge.estimation.online.fixed.key_frames import KEPT_FRAMES, MOST_FRAMES
from boge.estimation.online.records import LineSnapshots, Sounds
from boge.signal.sketch import CovarianceSketch
from boge_tools.simulator.snapshots import complex_noise
from support.cables import Cable
from support.fixed import Watch


def calibrated(seed=1, **options):
    watch = Watch(Cable.drawn(seed, 48), **options)
    watch.line(30, watch.cable.field())
    assert watch.estimate.status == "calibrated"
    return watch


def snag(cable, size_m=0.4):
    """Pulls the cable's second quarter north, between two references."""
    along = np.arange(len(cable.positions_m))
    cable.positions_m = cable.positions_m.copy()
    cable.positions_m[:, 1] += size_m * np.exp(-(((along - 12) / 5.0) ** 2))


def test_a_faint_line_adds_up():
    watch = Watch(Cable.drawn(1, 48))
    watch.line(40, watch.cable.field(), snr_db=-11.0)
    assert (watch.estimate.status, "added up" in watch.estimate.reason) == ("nominal", True)
    watch.line(160, watch.cable.field(), snr_db=-11.0)
    first_sigma_m = watch.sigma_m
    assert watch.estimate.status == "calibrated"
    watch.line(1500, watch.cable.field(), snr_db=-11.0)
    assert watch.sigma_m < 0.6 * first_sigma_m and watch.error_m < 0.05
    assert (len(watch.tracker.stored.fronts), watch.wrong_hops, watch.movements) == (1, 0, 0)


def test_silence_and_a_restart_of_the_count_leave_it_calibrated():
    watch = calibrated()
    before = watch.estimate
    watch.tracker.restart()
    watch.silence(500)
    assert (watch.estimate.status, watch.estimate.arrivals) == ("calibrated", ())
    np.testing.assert_array_equal(watch.estimate.sigma_m, before.sigma_m)
    assert watch.estimate.earlier == before.arrivals
    assert before.arrivals[0].bearing_deg == pytest.approx(20.0, abs=0.3)


def test_implosions_minutes_apart_add_up_and_each_counts_once():
    watch = Watch(Cable.drawn(2, 48), sigma_m=0.005)
    sigmas_m = []
    for bearing_deg in (10, 200, 330, 150, 40, 180):
        watch.transient(bearing_deg, sigma_m=0.08)
        watch.silence(300)
        sigmas_m.append(watch.sigma_m)
    assert watch.estimate.status == "calibrated" and sigmas_m[-1] < 0.7 * sigmas_m[0]
    assert [front.noise_rad for front in watch.tracker.stored.fronts] == pytest.approx(
        [0.08 * 2 * np.pi * 600 / 1500] * 6, rel=0.01
    )
    assert (watch.wrong_hops, watch.movements) == (0, 0)


def test_the_next_ship_completes_one_near_endfire():
    watch = Watch(Cable.drawn(3, 48))
    watch.line(15, watch.cable.field(90.0))
    assert watch.estimate.status == "nominal"
    watch.silence(20)
    watch.line(25, watch.cable.field(160.0))
    assert watch.estimate.status == "calibrated" and watch.error_m < 0.03
    assert len(watch.tracker.stored.fronts) == 2


def test_ship_after_ship_fits_in_bounded_room_and_channel_phases_do_not_average_away():
    watch = Watch(Cable.drawn(4, 48))
    cable = watch.cable
    errors = np.exp(1j * cable.rng.normal(0, np.radians(10), 48))
    for first_deg, hz in [(330, 500.0), (150, 410.0), (350, 620.0)]:
        watch.line(50, lambda hop: errors * cable.field(first_deg + 0.8 * hop, hz), 15.0, hz)  # noqa: B023
        assert len(watch.tracker.stored.fronts) <= MOST_FRAMES
    assert len(watch.tracker.stored.fronts) >= KEPT_FRAMES
    assert watch.estimate.status == "calibrated" and watch.error_m < 0.08
    assert 0.4 < watch.ratios[-1] < 2 and (watch.wrong_hops, watch.movements) == (0, 0)


def test_an_echo_from_one_place_does_not_average_away():
    watch = Watch(Cable.drawn(5, 48))
    watch.line(200, watch.cable.field() + 0.25 * watch.cable.field(27.0), snr_db=20.0)
    assert watch.estimate.status == "calibrated"
    assert (watch.wrong_hops, watch.movements) == (0, 0)


@pytest.mark.parametrize("hop_s", [0.2, 2.4])
def test_a_snag_is_told_at_once_and_the_evidence_starts_again(hop_s):
    watch = calibrated(hop_s=hop_s)
    snag(watch.cable)
    watch.line(5, watch.cable.field())
    assert (watch.estimate.status, watch.movements) == ("held", 0)
    assert watch.error_m < 2 * watch.sigma_m
    watch.line(40, watch.cable.field())
    assert watch.estimate.status == "calibrated" and watch.error_m < 0.03
    assert "has moved" in watch.estimate.reason
    assert watch.movements == 1 and watch.wrong_hops <= 3


def test_a_snag_in_silence_is_told_by_the_next_implosions():
    watch = calibrated()
    snag(watch.cable)
    watch.transient(170.0)
    watch.silence(100)
    assert (watch.estimate.status, watch.movements) == ("held", 0)
    watch.transient(30.0)
    assert (watch.estimate.status, watch.movements) == ("calibrated", 1)
    assert watch.error_m < 0.04


def test_a_snag_that_takes_a_reference_with_it_widens_sigma():
    watch = calibrated()
    positions_m = watch.cable.positions_m = watch.cable.positions_m.copy()
    positions_m[:, 1] += 0.3 * np.clip((np.arange(48) - 28) / 6, 0, 1)
    watch.line(40, watch.cable.field())
    assert watch.movements == 1 and watch.error_m < 3 * watch.sigma_m


def test_one_ships_range_in_many_frames_is_not_taken_for_a_bend():
    watch = Watch(
        Cable.drawn(11, 64), sector_deg=(290, 70), references=(0, 63), link_tolerance=0.002
    )
    watch.line(50, lambda hop: watch.cable.field(340 + 0.6 * hop, range_m=1500.0))
    assert watch.estimate.status == "calibrated" and watch.ratios[-1] < 3


def test_a_passing_fade_or_a_bad_channel_is_no_movement():
    watch = calibrated()
    cable, first = watch.cable, len(watch.estimates)
    echo = cable.field(26.0)
    watch.line(60, lambda hop: cable.field() + 0.9 * np.sin(hop / 19) * np.exp(0.1j * hop) * echo)
    faults = np.ones(48, complex)
    faults[[7, 30, 31]] = -1, 1j, 0.3j
    watch.line(60, faults * cable.field())
    assert {each.status for each in watch.estimates[first:]} == {"calibrated"}
    assert (watch.wrong_hops, watch.movements) == (0, 0)


def test_a_brief_disturbance_holds_the_shape_and_loses_nothing():
    watch = calibrated()
    before, resting_m = watch.estimate, watch.cable.positions_m
    snag(watch.cable)
    watch.line(8, watch.cable.field())
    assert watch.estimate.status == "held"
    watch.cable.positions_m = resting_m
    watch.line(2, watch.cable.field())
    assert (watch.estimate.status, watch.movements) == ("calibrated", 0)
    assert watch.cable.error_m(before) == pytest.approx(watch.error_m, abs=0.003)


def test_position_readings_keep_their_error_and_tell_of_movement():
    watch = calibrated()

    def read(shift_m):
        time_s, cable = watch.hop * watch.hop_s, watch.cable
        position = cable.rng.normal(cable.positions_m[0] + [0, shift_m, 0], 0.05)
        watch.tracker.navigator.add_position(time_s, boge.Reference(0, position, 0.05))
        watch.silence(5)

    for _ in range(100):
        read(0.0)
    assert (watch.estimate.status, watch.movements) == ("calibrated", 0)
    assert watch.tracker.navigator.survey(1e4).references[0].sigma_m == pytest.approx(0.05)
    for _ in range(3):
        read(1.0)
    assert (watch.estimate.status, watch.movements) == ("held", 1)
    assert "readings of element 0" in watch.estimate.reason


@pytest.mark.parametrize("neighbours", [1, 3])
def test_noise_taken_for_a_line_never_becomes_evidence(neighbours):
    watch = Watch(Cable.drawn(6, 32))
    for hop in range(2500):
        noise = complex_noise(watch.cable.rng, 31 + neighbours)
        heard = np.convolve(noise, np.ones(neighbours) / np.sqrt(neighbours), "valid")
        watch.update(
            Sounds([LineSnapshots(0, 500.0, heard[:, None], np.array([hop]), np.ones(32))])
        )
    assert not watch.ratios and not watch.tracker.stored.fronts


def test_the_sketch_keeps_the_covariance_of_a_small_array_exactly():
    snapshots = complex_noise(np.random.default_rng(0), 500, 20)
    sketch = CovarianceSketch()
    for snapshot in snapshots:
        sketch.add(snapshot)
    exact = np.linalg.eigvalsh(snapshots.T @ snapshots.conj() / 500)[::-1]
    np.testing.assert_allclose(sketch.leading(4)[1], exact[:4])
