"""A cable with only two drop points, located from sources that say where they are."""

import numpy as np
import pytest

import boge
from boge.conventions import direction
from boge.estimation.measurements.source_positions import SourcePositions
from boge.estimation.measurements.survey import Survey
from boge.estimation.model.model import Model
from boge.estimation.online.calibrator import Calibrator, Schedule
from boge.estimation.online.records import Sounds
from boge.estimation.source_tracks import SourcePosition
from boge.estimation.task import Task
from boge.frontend.sounds import Delays
from boge_service.config import config_from_dict
from boge_service.metrics.meter import Meter
from boge_service.state.evidence import EvidenceStore
from support.delays import bend, rms

TRUTH = bend(np.random.default_rng(0), 32) - [0, 0, 40]
CENTRE = TRUTH.mean(axis=0)
DROPS = [
    {"element": 0, "position_m": (TRUTH[0] + [9, 7, 3]).tolist(), "sigma_m": 10.0},
    {"element": 31, "position_m": (TRUTH[31] + [4, -8, 5]).tolist(), "sigma_m": 10.0},
]


def dropped(motion):
    references = [boge.Reference(**each) for each in DROPS]
    return boge.Array(np.ones(31), references, link_tolerance=0.002, motion=motion)


def afloat(bearing_deg, range_m=120.0):
    return CENTRE * [1, 1, 0] + range_m * direction(bearing_deg) - [0, 0, 4]


def heard_from(place_m, sound, kind, rng):
    paths_m = rng.normal(np.linalg.norm(TRUTH - place_m, axis=1), 0.01)
    return Delays(
        sound=sound,
        kind=kind,
        sample=0,
        delays_s=(paths_m - paths_m.mean()) / 1500,
        sigma_s=np.full(32, 0.01 / 1500),
        low_hz=200.0,
        high_hz=1000.0,
        centre_hz=600.0,
        outright=True,
        snr=10.0,
        power=1.0,
    )


def after_shots(motion, reported=lambda n, place_m: place_m, late_s=0.0):
    """Six shots, four seconds apart. Their positions may come only `late_s` after the last."""
    calibrator, rng = Calibrator(dropped(motion), None, Schedule()), np.random.default_rng(1)
    places = [afloat(20.0 + 60 * n, 100.0 + 10 * n) for n in range(6)]
    fixes = [
        (4.0 * n, f"shot {n}", tuple(rng.normal(reported(n, place), 0.5)), 0.5)
        for n, place in enumerate(places)
    ]
    for n, place in enumerate(places):
        if not late_s:
            calibrator.navigator.sources.add(*fixes[n])
        sounds = Sounds(delays=[(4.0 * n + 0.1, heard_from(place, n, "transient", rng))])
        estimate = calibrator.update(4.0 * n + 0.4, sounds, "").estimate
    if late_s:
        for fix in fixes:
            calibrator.navigator.sources.add(*fix)
        # The last shot's adjustment may still have a slice to run.
        for hop in range(2):
            estimate = calibrator.update(20.0 + late_s + 0.2 * hop, Sounds(), "quiet").estimate
    return calibrator, estimate


def assert_located(estimate, within_m):
    assert (estimate.status, estimate.ambiguous) == ("calibrated", False)
    assert rms(estimate.positions_m - TRUTH) < min(within_m, 3 * rms(estimate.sigma_m))
    assert rms(estimate.sigma_m) < 2 * within_m


def names(estimate):
    return {each.name for each in (*estimate.arrivals, *estimate.earlier)} - {None}


@pytest.mark.parametrize("motion", ["fixed", "auto"])
def test_shots_locate_the_cable_and_a_misplaced_one_is_left_out(motion):
    _, estimate = after_shots(motion, lambda n, place_m: place_m + [15, -15, 0] * np.array(n == 1))
    assert_located(estimate, 1.0)
    assert names(estimate) == {f"shot {n}" for n in (0, 2, 3, 4, 5)}


def test_positions_that_are_all_far_out_are_not_believed():
    _, estimate = after_shots("fixed", lambda n, place_m: place_m + np.array([0, 150, 0]))
    assert names(estimate) == set()
    assert rms(estimate.sigma_m) > 10


def test_positions_may_come_late_and_outlast_a_restart(tmp_path):
    calibrator, estimate = after_shots("fixed", late_s=10.0)
    assert_located(estimate, 1.0)
    keys = {"elements": 32, "spacing_m": 1.0, "references": DROPS, "motion": "fixed"}
    config = config_from_dict({"array": keys, "calibration": {"state_dir": "."}}, tmp_path)
    EvidenceStore(config, Meter()).save(calibrator.evidence, at_once=True)
    stored = EvidenceStore(config, Meter()).restore()
    restarted = Calibrator(dropped("fixed"), None, Schedule(), evidence=stored)
    assert_located(restarted.update(0.2, Sounds(), "quiet").estimate, 1.0)


def test_a_boat_is_told_from_a_silent_one_and_its_bias_stays_in_sigma():
    calibrator, rng = Calibrator(dropped("fixed"), None, Schedule()), np.random.default_rng(2)
    bias_m = np.array([2.0, -2.0, 0.0])
    for time_s in range(90):
        add = calibrator.navigator.sources.add
        add(time_s, "boat", tuple(rng.normal(afloat(3.0 * time_s) + bias_m, 0.1)), 2.0)
        add(time_s, "silent", tuple(afloat(40 + 0.5 * time_s, 400.0)), 2.0)
    for time_s in range(2, 90, 8):
        sound = heard_from(afloat(3.0 * (time_s - 0.08)), 0, "band", rng)
        estimate = calibrator.update(time_s, Sounds(delays=[(time_s, sound)]), "").estimate
    assert_located(estimate, 3.5)
    assert names(estimate) == {"boat"}
    assert rms(estimate.sigma_m) > np.linalg.norm(bias_m)
    assert rms(estimate.positions_m - TRUTH - bias_m) < 1.0


def test_the_measurements_rows_are_its_derivatives():
    array = dropped("fixed")
    cable = Task(array, Survey.of(array), None).cable
    model = Model(cable, 3)
    rows = np.array([[0.3, 0.2, 0.0, 0.3], [1.0, 0.1, 0.0, 0.0], [2.5, 0.3, 0.0, 0.2]])
    at = model.layout.parameters(**cable.through(TRUTH), sources=rows)
    known = {n: SourcePosition("a", n, tuple(afloat(20 + 60 * n)), 1.0, 1.0) for n in (0, 2)}
    measured, prediction = SourcePositions(known, CENTRE, 31.0), model.predict(at)
    step = np.random.default_rng(0).normal(0, 1e-6, model.layout.size)
    change = measured.residual(prediction) - measured.residual(model.predict(at + step))
    expected = measured.rows(prediction, model.derivatives(prediction)) @ step
    assert change == pytest.approx(expected, rel=1e-3)
