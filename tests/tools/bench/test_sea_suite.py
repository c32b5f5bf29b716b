import json

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from boge import InputError
from boge_service.messages import Output
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.runner import run_suites
from boge_tools.bench.sea import scoring
from boge_tools.bench.sea.recordings import meeting_ring
from boge_tools.bench.sea.scenes import TARGETS, Target
from boge_tools.bench.sea.scoring import Score
from boge_tools.bench.suites.sea import score_recording, score_scene
from boge_tools.simulator import sea_scenarios
from boge_tools.simulator.scenario import Truth
from boge_tools.simulator.scenarios import SCENARIOS
from support.live import run_boge
from support.outside import shared_data

# A cable along x, and a source at 30°, whose mirror image is at 150°.
TRUTH = Truth(np.outer([-1.0, 0.0, 1.0], [1, 0, 0]), np.array([[500.0, 866.0, 0.0]]))


def shape(end_sample, status, error_m, sigma_m, excluded=(), reason=""):
    body = {
        "end_sample": end_sample,
        "status": status,
        "reason": reason,
        "positions_m": TRUTH.positions_m + np.array([0, error_m, 0]),
        "sigma_m": [sigma_m] * 3,
        "excluded": excluded,
    }
    return Output(topic="geometry", body=body)


def row(*peaks):
    found = [{"bearing_deg": bearing, "ambiguous": ambiguous} for bearing, ambiguous in peaks]
    return Output(topic="bearings", body={"end_sample": 0, "peaks": found})


def score(*outputs):
    return scoring.score(outputs, lambda sample: TRUTH, 100.0)


def test_every_published_shape_is_scored():
    scored = score(
        shape(0, "nominal", 2.0, 0.1),
        shape(150, "calibrated", 0.31, 0.1, excluded=[0, 2]),
        shape(200, "calibrated", 0.29, 0.1),
        shape(300, "held", 0.5, 0.1, reason="silence"),
    )
    summary = scoring.summary([scored], Target(1.0))
    assert summary == {
        "draws": 1,
        "ended calibrated": 0,
        "uncalibrated (m)": 2.0,
        "median RMSE (m)": 0.5,
        "worst (m)": 0.5,
        "target (m)": 1.0,
        "worst shape (m)": pytest.approx(0, abs=1e-9),
        "shape target (m)": None,
        "error / sigma": None,
        "wrong (%)": 50.0,
        "peaks within 2 sigma (%)": pytest.approx(np.nan, nan_ok=True),
        "first calibrated (s)": 1.5,
        "met": False,
    }
    assert scored.most_excluded == 2
    assert scoring.reasons([scored, scored]) == {("held", "silence"): 2}


def test_a_contact_is_false_unless_on_a_source_or_admittedly_its_mirror_image():
    scored = score(row(), row((31, False), (150, True)), row((150, False), (90, True), (35, False)))
    assert (scored.rows, scored.rows_with_contact, scored.false_contacts) == (3, 2, 3)


@pytest.mark.parametrize(
    ("odd_one", "target", "met"),
    [
        ({}, Target(0.06, false_contacts=0.01, excluded=3), True),
        ({"rmse_m": 0.07}, Target(0.06), False),
        ({"rmse_m": 0.07}, Target(0.06, of_median=True), True),
        ({"status": "held"}, Target(0.06), False),
        ({"status": "held", "rmse_m": 9.0}, Target(np.inf), True),
        ({"wrong_shapes": 4}, Target(np.inf), False),
        ({"shape_m": 0.2}, Target(1.5, shape_m=0.1), False),
        ({"wrong_shapes": 3}, Target(0.06), True),
        ({"wrong_shapes": 4}, Target(0.06), False),
        ({"false_contacts": 4}, Target(false_contacts=0.01), False),
        ({"most_excluded": 4}, Target(excluded=3), False),
        ({"status": "held"}, Target(None), False),
    ],
)
def test_one_draw_can_miss_a_scenes_target(odd_one, target, met):
    good = {"rmse_m": 0.02, "shape_m": 0.01, "status": "calibrated"}
    good |= {"calibrated_shapes": 100, "rows": 100}
    assert scoring.meets([Score(**good), Score(**good), Score(**good | odd_one)], target) == met


def test_every_sea_scene_has_a_target():
    assert {SCENARIOS[name] for name in TARGETS} == set(sea_scenarios.ALL)


def test_the_command_runs_only_the_named_scenes(tmp_path):
    options = "--trials 1 --scene standard --scene white-noise --scene yellowknife --seconds 4.0"
    done = run_boge("bench", "sea", *options.split(), "--jobs", 1, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert f"`boge bench sea {options}`" in done.stdout
    tables = {t["title"]: t for t in json.loads((tmp_path / "sea.json").read_text())["tables"]}
    (standard,), (noise,) = tables["Shapes"]["rows"], tables["Noise alone"]["rows"]
    assert standard["median RMSE (m)"] < 0.06 < 0.3 < standard["uncalibrated (m)"]
    assert (noise["ever calibrated"], noise["met"]) == (0, True)
    assert "--data" in tables["Real recordings"]["rows"][0]["skipped"]
    assert "Neither is from hydrophones" in tables["Real recordings"]["note"]


def test_bad_choices_of_scene_are_refused(tmp_path):
    with pytest.raises(InputError, match="no scene 'chirp'; choose from standard"):
        run_suites(["sea"], tmp_path, Bench(scenes=("chirp",)), 1, None)
    with pytest.raises(InputError, match="for the sea suite"):
        run_suites(["tracking"], tmp_path, Bench(seconds=5.0), 1, None)


@pytest.mark.parametrize(("name", "error_m"), [("yellowknife", 1211), ("meeting-ring", 0.096)])
def test_a_real_chain_starts_far_from_its_survey(name, error_m):
    scored = score_recording(name, 0, shared_data(name).parent)
    assert scored.uncalibrated_m == pytest.approx(error_m, rel=0.01)


def test_a_turned_rings_channels_hear_a_plane_wave_at_its_positions(tmp_path):
    chain = meeting_ring(shared_data("meeting-ring"), 3, tmp_path)
    samples = soundfile.read(chain.recording)[0][:, chain.config["array"]["channels"]]
    spectra = np.fft.rfft(samples, axis=0)
    whitened = np.exp(1j * np.angle(spectra * spectra[:, :1].conj()))
    near_zero = np.roll(np.fft.irfft(whitened, axis=0), 32, axis=0)[:64]
    lags = resample_poly(near_zero, 16, 1).argmax(axis=0) / 16
    paths_m = lags / chain.sample_rate_hz * 343
    model = np.column_stack([chain.positions_m[:, :2], np.ones(8)])
    assert (paths_m - model @ np.linalg.lstsq(model, paths_m, rcond=None)[0]).std() < 0.003
    assert np.ptp(paths_m) > 0.1


@pytest.mark.parametrize(
    ("scene", "seed", "most_m"), [("deep", 101, 0.06), ("ends-only", 106, 0.2)]
)
def test_a_sources_range_is_found_or_stays_in_sigma(scene, seed, most_m):
    result = score_scene(scene, seed, seconds=4)
    assert (result.status, result.wrong_shapes) == ("calibrated", 0)
    assert result.rmse_m < most_m
