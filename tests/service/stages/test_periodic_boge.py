"""BOGE on sub-arrays in the calibration stage: as a start, a second opinion and a method."""

import math
from dataclasses import replace

import numpy as np
import pytest

from boge.estimation import inference
from boge.estimation.online import periodic_boge, reacquisition
from boge.estimation.online.fixed.evidence import Evidence
from boge.frontend.sounds import Delays
from boge_service.config import config_from_dict
from boge_service.messages import HeadingFix, Tone, Window
from boge_service.metrics import calibration as metrics
from boge_service.metrics.meter import Meter
from boge_service.stages.calibration import CalibrationStage
from boge_tools.simulator.snapshots import complex_noise
from support.cables import Cable

ELEMENTS, HOP = 72, 2000


class Bench:
    def __init__(self, references=(0, 24, 48, 71), motion="auto", **calibration):
        self.cable, self.meter, self.hop = Cable.drawn(1, ELEMENTS), Meter(), 3
        known = [{"element": e, "position_m": list(self.cable.positions_m[e])} for e in references]
        config = {
            "array": {
                "elements": ELEMENTS,
                "spacing_m": 1.0,
                "references": known,
                "motion": motion,
            },
            "signal": {"sector_deg": [300, 60]},
            "calibration": {"period_s": 0.4} | calibration,
        }
        self.stage = CalibrationStage(config_from_dict(config), self.meter)

    @property
    def boge(self):
        return self.stage.status()["boge"]

    def tone(self, subspace=None):
        snapshots = self.cable.field()[:, None] + 0.1 * complex_noise(self.cable.rng, ELEMENTS, 3)
        subspace = snapshots.sum(axis=1) if subspace is None else subspace
        return Tone(
            line=7,
            frequency_hz=500.0,
            snapshots=snapshots,
            snapshot_samples=HOP * np.arange(self.hop - 3, self.hop),
            noise_power=np.full(ELEMENTS, 0.01),
            subspace=subspace[:, None] / np.linalg.norm(subspace),
        )

    def bent_field(self):
        """For the subspace alone to show: a bend that spares the references."""
        bend_m = 0.5 * np.sin(np.interp(range(ELEMENTS), [0, 24, 48, 71], range(4)) * np.pi) ** 2
        return Cable(self.cable.positions_m + bend_m[:, None] * [0, 1, 0], None).field()

    def run(self, hops, subspace=None, **fields):
        geometries = []
        for _ in range(hops):
            self.hop += 1
            given = {"excluded": (), "tones": (self.tone(subspace),), "quiet_reason": ""} | fields
            window = Window(end_sample=self.hop * HOP, sample_rate_hz=10_000.0, **given)
            geometries += self.stage.handle(window)
        return geometries


def test_it_runs_every_period_and_agrees():
    bench = Bench()
    assert bench.run(10)[-1].reason == ""
    boge, meter = bench.boge, bench.meter
    assert boge["runs"] == meter.value(metrics.BOGE_RUNS, "calibrated") == 5
    assert boge["subarrays"] == meter.value(metrics.BOGE_SUBARRAYS) == 3
    assert meter.value(metrics.BOGE_EVALUATIONS) > boge["evaluations"] > 30
    assert 0 < boge["distance_m"] == meter.value(metrics.BOGE_DISTANCE) < 0.04
    assert (boge["disagrees"], boge["reason"]) == (False, "")


def test_its_shape_alone_starts_the_joint_fit(monkeypatch):
    monkeypatch.setattr(inference, "rough_solutions", lambda *_: [])
    monkeypatch.setattr(reacquisition, "boge_starts", lambda *_: [])
    bench = Bench()
    (geometry,) = bench.run(1)
    assert geometry.status == "calibrated"
    assert bench.cable.error_m(geometry) < 0.03


def test_a_disagreement_widens_the_search_and_is_reported_while_it_lasts(monkeypatch):
    searches, search = [], inference.rough_solutions
    monkeypatch.setattr(
        inference, "rough_solutions", lambda *given: searches.append(given[-1]) or search(*given)
    )
    bench = Bench()
    bench.run(4)
    other = bench.bent_field()
    searches.clear()
    assert [each.reason for each in bench.run(4, other)] == [""] * 4
    assert searches.count(True) == 2
    assert bench.run(2, other)[-1].reason == periodic_boge.DISAGREES
    assert bench.boge["distance_m"] == pytest.approx(0.3, abs=0.05)
    assert bench.boge["disagrees"] and bench.meter.value(metrics.BOGE_DISAGREES)
    assert bench.run(2)[-1].reason == ""
    assert not bench.meter.value(metrics.BOGE_DISAGREES)


@pytest.mark.parametrize(
    ("references", "fields", "why"),
    [((0, 71), {}, "three references"), ((0, 36, 71), {"tones": ()}, "no sound")],
)
def test_where_it_cannot_apply_the_status_says_why(references, fields, why):
    bench = Bench(references)
    bench.run(2, **fields)
    assert (bench.boge["runs"], bench.boge["distance_m"]) == (0, None)
    assert why in bench.boge["reason"]
    assert bench.meter.value(metrics.BOGE_DISTANCE) == 0


def test_a_faint_tone_with_no_subspace_is_too_faint():
    bench = Bench()
    faint = replace(bench.tone(), subspace=np.zeros((ELEMENTS, 0), complex))
    bench.run(1, tones=(), faint_tones=(faint,))
    assert (bench.boge["runs"], "too faint" in bench.boge["reason"]) == (0, True)


def test_a_fixed_array_searches_again_when_disputed(monkeypatch):
    bench = Bench(motion="fixed")
    assert bench.run(6)[-1].status == "calibrated"
    assert bench.boge["distance_m"] < 0.04
    challenges = []
    monkeypatch.setattr(Evidence, "challenge", lambda _, start: challenges.append(start))
    assert periodic_boge.DISAGREES in bench.run(6, bench.bent_field())[-1].reason
    assert len(challenges) == 2


@pytest.mark.parametrize("centre_hz", [100.0, 6000.0])
def test_it_runs_on_delays_whatever_their_band(centre_hz):
    bench = Bench(method="paper")
    leads_m = bench.cable.positions_m[:, :2] @ [math.sin(0.3), math.cos(0.3)]
    band = Delays(
        sound=3,
        kind="band",
        sample=3 * HOP,
        delays_s=bench.cable.rng.normal(leads_m.mean() - leads_m, 0.02) / 1500,
        sigma_s=np.full(ELEMENTS, 0.02 / 1500),
        low_hz=centre_hz / 2,
        high_hz=centre_hz * 1.5,
        centre_hz=centre_hz,
        outright=True,
        snr=1.0,
        power=1.0,
    )
    (geometry,) = bench.run(1, tones=(), delays=(band,))
    assert (geometry.status, bench.boge["subarrays"]) == ("calibrated", 3)
    assert bench.cable.error_m(geometry) < 0.03


def test_as_the_method_it_publishes_each_run_with_its_residual():
    bench = Bench(method="paper")
    geometries = bench.run(6)
    assert len(geometries) == bench.boge["runs"] == bench.meter.value(metrics.RUNS, "replaced") == 3
    assert bench.cable.error_m(geometries[-1]) < 0.03
    assert bench.meter.value(metrics.RESIDUAL) == pytest.approx(0.01 / 3, rel=0.5)


def test_as_the_method_it_names_the_readings_that_it_cannot_use():
    heading = HeadingFix(link=10, heading_deg=90.0, sigma_deg=5.0, sample=0)
    (geometry,) = Bench(method="paper").run(1, readings=(heading,))
    assert (geometry.status, "heading readings" in geometry.reason) == ("calibrated", True)
