import numpy as np
import pytest

from boge.estimation import work
from boge.estimation.online.budget import SEARCHING, UNLIMITED, Allowance, Budget
from boge.estimation.online.joint_follower import JointFollower
from boge_tools.simulator.pinning import bent
from support.cables import Cable, rms
from support.fixed import Watch
from support.tracking import Listening

# An easy search needs several hops of this.
MEAGRE = Allowance(rate=1000.0, most=1000.0, routine=1.0, urgent=8.0)


def listening(allowance, seed=1, elements=60):
    return Listening(Cable.drawn(seed, elements), JointFollower(2.0, allowance))


def endless(spent):
    def call():
        try:
            while True:
                work.Cost(1.0, 0.0).spend(0)
                spent.append(1)
                work.checkpoint()
        finally:
            spent.clear()

    return work.Job(call)


@pytest.mark.parametrize(("lost", "debt"), [(False, 0), (True, 50)])
def test_a_job_gets_its_slices_until_it_has_only_what_input_earns(lost, debt):
    spent, totals = [], []
    budget, job = Budget(Allowance(rate=2.0, most=50.0, urgent=20.0)), endless(spent)
    assert budget.finishes(work.Job(list), 0, urgent=True)
    for second in range(11):
        assert not budget.finishes(job, second, urgent=True, lost=lost)
        totals.append(len(spent))
    assert totals[:2] == [20, 40]
    assert totals[-2:] == [50 + debt + 18, 50 + debt + 20]
    del job
    assert not spent


def test_an_error_in_a_job_reaches_its_caller():
    with pytest.raises(ZeroDivisionError):
        work.Job(lambda: 1 / 0).run(1.0)


def test_a_search_in_slices_says_so_and_comes_to_what_a_whole_one_does():
    whole, sliced = listening(UNLIMITED).run(1.8), listening(MEAGRE).run(1.8)
    assert whole[0].status == "calibrated"
    assert (sliced[0].status, sliced[0].reason) == ("nominal", SEARCHING)
    np.testing.assert_array_equal(sliced[-1].positions_m, whole[-1].positions_m)
    # The allowance for lag rests on the shapes that each has published.
    np.testing.assert_allclose(sliced[-1].sigma_m, whole[-1].sigma_m, rtol=0.01)


def test_tracking_goes_on_during_a_full_run_and_is_repeatable():
    def swaying(cable, _):
        bend = 0.004 * np.sin(np.linspace(0, 4 * np.pi, 60))
        cable.positions_m = bent(cable.positions_m, np.array([0, 30, 60]), bend)
        return cable.field()

    first, second = (listening(MEAGRE, 5, 61) for _ in range(2))
    first.run(2, swaying)
    hops, errors_m = 0, []
    while "confirmed" not in first.outcomes and hops < 40:
        (estimate,), hops = first.run(0.2, swaying), hops + 1
        assert estimate.status == "calibrated"
        errors_m.append(first.cable.error_m(estimate))
        assert errors_m[-1] < 3 * rms(estimate.sigma_m)
    assert 3 < hops < 40
    whole = listening(UNLIMITED, 5, 61)
    whole.run(2, swaying)
    unsliced_m = [whole.cable.error_m(whole.run(0.2, swaying)[-1]) for _ in range(hops)]
    assert np.mean(errors_m) < min(0.03, 1.1 * np.mean(unsliced_m))
    again = second.run(2 + 0.2 * hops, swaying)[-1]
    assert second.outcomes == first.outcomes
    np.testing.assert_array_equal(again.positions_m, estimate.positions_m)


def test_confirmations_back_off():
    easy = listening(None, elements=30)
    easy.run(40)
    assert 6 <= easy.outcomes.count("confirmed") <= 8


def test_holds_back_off_and_wake_when_the_sound_changes():
    slow = listening(None, 6, 40)
    slow.run(20, lambda cable, _: cable.field(330.0, speed_mps=1200.0))
    assert set(slow.outcomes) == {"held"}
    assert len(slow.outcomes) <= 9
    slow.noise /= 10
    assert slow.run(2)[-1].status == "calibrated"


def test_a_still_shape_is_updated_once_a_second_with_no_loss(monkeypatch):
    def run():
        still = listening(None, 2, 100)
        estimates = still.run(16, lambda cable, time_s: cable.field(20.0 - 0.5 * time_s))[-40:]
        errors_m = [still.cable.error_m(each) for each in estimates]
        return estimates, np.mean(errors_m), len({e.positions_m.tobytes() for e in estimates})

    stacked, error_m, shapes = run()
    monkeypatch.setattr("boge.estimation.online.stacking._STILL_RATE", 0.0)
    each_look, plain_error_m, plain_shapes = run()
    assert shapes <= 12 < 35 < plain_shapes
    assert error_m < 1.1 * plain_error_m
    assert rms(stacked[-1].sigma_m) == pytest.approx(rms(each_look[-1].sigma_m), rel=0.1)
    for one, other in zip(stacked, each_look, strict=True):
        assert one.arrivals[0].bearing_deg == pytest.approx(other.arrivals[0].bearing_deg, abs=0.03)


@pytest.mark.parametrize("size_rad", [0.02, 0.3])
def test_a_snag_on_a_still_cable_is_followed_as_soon_as_without_stacking(monkeypatch, size_rad):
    def errors_m():
        still = listening(None, 5, 61)
        still.run(8.4)
        snag = size_rad * np.sin(np.linspace(0, 4 * np.pi, 60))
        still.cable.positions_m = bent(still.cable.positions_m, np.array([0, 30, 60]), snag)
        return np.array([still.cable.error_m(each) for each in still.run(1.2)])

    stacked_m = errors_m()
    monkeypatch.setattr("boge.estimation.online.stacking._STILL_RATE", 0.0)
    assert (stacked_m < 1.25 * errors_m()).all()
    assert stacked_m[-1] < 0.03


def test_a_fixed_array_is_not_calibrated_while_a_movement_is_being_checked():
    cable = Cable.drawn(5, 61)
    watch = Watch(cable, allowance=MEAGRE)
    watch.line(60, cable.field())
    assert watch.estimates[0].reason == SEARCHING
    assert watch.estimate.status == "calibrated"
    snag = 0.3 * np.sin(np.linspace(0, 4 * np.pi, 60))
    cable.positions_m = bent(cable.positions_m, np.array([0, 30, 60]), snag)
    watch.line(3, cable.field())
    assert watch.estimate.status == "held"
    assert "being checked" in watch.estimate.reason
    watch.line(70, cable.field())
    assert (watch.movements, watch.estimate.status) == (1, "calibrated")
    assert watch.wrong_hops <= 2


def test_a_long_array_starts_with_more_work_in_hand():
    assert Allowance().for_array(64) == Allowance()
    assert Allowance().for_array(2560) == Allowance(most=20_000.0)
