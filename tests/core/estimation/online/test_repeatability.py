"""What a run learns from one look to the next, about its own answers and about the sound."""

from dataclasses import replace

import numpy as np
import pytest

import boge
from boge.estimation.measurements.hum import is_hum
from boge.estimation.measurements.survey import Survey
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.online.budget import Allowance
from boge.estimation.online.joint_follower import JointFollower
from boge.estimation.online.records import Arrival, Estimate, Rejected, Sounds, Step
from boge.estimation.online.repeatability import NOT_REPEATED, Repeatability
from boge.estimation.solve.endfire import ENDFIRE
from boge.estimation.task import Task
from boge.frontend.sounds import Delays
from boge_tools.simulator import shapes
from support.cables import Cable, rms, straight
from support.tracking import Listening

CABLE = Cable.drawn(1, 40, shapes.horseshoe)
TASK = Task(CABLE.array(), Survey.of(CABLE.array()), None)
BULGE_M = np.outer(np.sin(np.linspace(0, 2 * np.pi, 40)), [0, 1, 0])


def published(memory, time_s, off_m=0.0, sounds=(0,), outcome=""):
    estimate = Estimate(
        status="calibrated",
        reason="",
        positions_m=CABLE.positions_m + off_m,
        sigma_m=np.full(40, 0.02),
        arrivals=tuple(Arrival(each, each, 20.0, 0.0, 1500.0) for each in sounds),
    )
    return memory.covered(Step(outcome=outcome), estimate, TASK, time_s, 1.0, moving=False)


def rejecting(variance_m2=0.02**2):
    memory, positions_m = Repeatability(), CABLE.positions_m + BULGE_M
    memory.note(Rejected(positions_m, np.zeros(4), variance_m2, frozenset([0]), 1, False, False), 0)
    return memory


def test_a_jump_is_in_sigma_for_two_seconds_and_a_small_step_is_not():
    memory = Repeatability()
    published(memory, 0.0)
    assert rms(published(memory, 0.2, 0.03 * BULGE_M).sigma_m) == pytest.approx(0.02)
    jumped = published(memory, 0.4, BULGE_M)
    assert rms(jumped.sigma_m) == pytest.approx(0.97 * rms(BULGE_M[:, 1]) / 2, rel=0.01)
    assert jumped.reason == NOT_REPEATED
    assert published(memory, 1.4, BULGE_M).reason == NOT_REPEATED
    assert published(memory, 2.5, BULGE_M).reason == ""


def test_a_rejected_shape_has_one_vote_among_the_searches():
    memory = rejecting()
    for searches in (2, 3, 4):
        sigma_m = rms(published(memory, searches, outcome="confirmed").sigma_m)
        assert sigma_m == pytest.approx(rms(BULGE_M[:, 1]) / np.sqrt(searches), rel=0.01)
    assert published(memory, 21.0).reason == ""


def test_it_has_none_against_more_sound_or_if_it_claimed_little():
    assert published(rejecting(), 1.0, sounds=(0, 1), outcome="replaced").reason == ""
    assert published(rejecting(), 1.0, sounds=(5,), outcome="replaced").reason == ""
    assert published(rejecting(variance_m2=1.0), 1.0, outcome="replaced").reason == ""


def test_a_track_that_one_bang_loses_is_resumed_without_a_search():
    allowance = Allowance(rate=1000.0, most=1000.0, urgent=8.0)
    listening = Listening(Cable.drawn(1, 60), JointFollower(20.0, allowance))
    listening.run(2.0)
    bang = listening.run(0.2, lambda cable, _: np.exp(2j * np.pi * cable.rng.random(60)))
    assert bang[-1].status == "held"
    assert {each.status for each in listening.run(0.6)} == {"calibrated"}
    assert listening.outcomes == ["replaced"]
    assert listening.cable.error_m(listening.estimate) < 0.03


def delays(cable, sound, kind):
    leads_m = cable.positions_m @ [np.sin(0.3), np.cos(0.3), 0]
    leads_m = cable.rng.normal(leads_m - leads_m.mean(), 0.02)
    return Delays(
        sound=sound,
        kind=kind,
        sample=0,
        delays_s=-leads_m / 1500,
        sigma_s=np.full(len(leads_m), 0.02 / 1500),
        low_hz=200.0,
        high_hz=1000.0,
        centre_hz=600.0,
        outright=True,
        snr=10.0,
        power=1.0,
    )


def statuses(listening, kind, heard_hops, hops):
    status, found = "nominal", []
    for hop in range(hops):
        heard = [(hop * 0.2, delays(listening.cable, 0, kind))] if hop in heard_hops else []
        step = listening.tracker.update(hop * 0.2, Sounds(delays=heard), "quiet")
        found.append(status := step.estimate.status if step.estimate else status)
    return found


def test_a_search_on_one_transient_is_finished_in_the_silence_after_it():
    listening = Listening(Cable.drawn(1, 60), JointFollower(2.0, Allowance(urgent=4.0)))
    found = statuses(listening, "transient", {0}, 30)
    assert (found[0], found[-1]) == ("nominal", "calibrated")


def test_a_band_that_has_come_back_once_is_waited_for():
    found = statuses(Listening(Cable.drawn(1, 60)), "band", {0, 1, 12, 13}, 25)
    assert (found[1], found[11], found[24]) == ("calibrated", "held", "calibrated")


def test_a_tow_with_one_reading_of_each_sensor_may_have_gone_far():
    listening = Listening(Cable.drawn(1, 60))
    for each in listening.cable.array().references:
        listening.tracker.navigator.add_position(0.0, each)
    estimates = listening.run(6.0)
    assert rms(estimates[4].sigma_m) > 3.0
    assert estimates[4].shape_sigma_m < 0.05
    assert rms(estimates[-1].sigma_m) < 0.05


def test_common_noise_through_mismatched_channels_is_no_source_on_a_bent_cable():
    errors_rad = np.random.default_rng(0).normal(0, np.radians(15), 40)
    common = Wavefront(0, 2.0, np.exp(1j * errors_rad), np.full(40, 1e-3), TASK.along_m, True)
    assert is_hum(TASK, common)
    assert not is_hum(TASK, replace(common, values=common.values * CABLE.field()))
    line = boge.Array(np.ones(39), [boge.Reference(at, (at, 0)) for at in (0, 20, 39)])
    assert not is_hum(Task(line, Survey.of(line), None), common)


def test_a_transient_from_endfire_does_not_lose_the_shape():
    listening = Listening(Cable.drawn(1, 60, straight))
    along = replace(
        delays(listening.cable, 1, "transient"), delays_s=np.arange(29.5, -30, -1) / 1500
    )
    heard = {0: [(0.0, delays(listening.cable, 0, "transient"))], 10: [(2.0, along)]}
    steps = [
        listening.tracker.update(hop * 0.2, Sounds(delays=heard.get(hop, [])), "quiet")
        for hop in range(20)
    ]
    assert steps[10].objection.startswith(ENDFIRE)
    assert {each.estimate.status for each in steps if each.estimate} == {"calibrated"}
