"""A fixed array from its samples to `state_dir`, and back."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from structlog.testing import capture_logs

import boge
from boge.estimation.online.fixed.tracker import StoredEvidence
from boge_service.config import config_from_dict
from boge_service.messages import Window
from boge_service.metrics.calibration import MOVEMENTS
from boge_service.metrics.meter import Meter
from boge_service.metrics.runtime import STATE_EVENTS
from boge_service.pipeline import Pipeline
from boge_service.state import read_state
from boge_service.state.evidence import EvidenceStore
from boge_service.supervision.stage_process.jobs import CalibrationJob
from boge_tools.bench.sea.scenes import draw_scene
from boge_tools.bench.sea.scoring import score
from boge_tools.simulator.simulation import Simulation
from support.cables import Cable
from support.fixed import Watch

NO_HANDOVER = SimpleNamespace(geometry=None)
SILENCE = Window(end_sample=2000, sample_rate_hz=1e4, tones=(), excluded=(), quiet_reason="quiet")
TRIANGLE = {
    "elements": 3,
    "spacing_m": 1.0,
    "references": [{"element": 0, "position_m": [0, 0]}, {"element": 2, "position_m": [1.6, 0]}],
}
# As the first release wrote it.
RELEASED_GEOMETRY = """
{"v": 1, "array": "45ee0f5260e0bf1c6210bb23a42663a7e430dd19aa51e7311b60ab1155f49543",
"sha256": "b474c00edf2f6748b1b47c109195987162f9f20685741cedc8dccdc589709c55", "geometry":
{"version": 1001, "end_sample": 9, "positions_m": [[0.0, 0.0, 0.0], [0.8, 0.6, 0.0], [1.6, 0.0,
0.0]], "sigma_m": [0.1, 0.1, 0.1], "ambiguous": false}}
"""


def config_of(array, directory, **changes):
    references = [vars(each) for each in array.references]
    keys = {"elements": array.elements, "spacing_m": 1.0, "references": references}
    keys |= {"link_tolerance": 0.0, "motion": "fixed"} | changes
    return config_from_dict({"array": keys, "calibration": {"state_dir": "."}}, directory)


@pytest.fixture(scope="module")
def watch():
    watch = Watch(Cable.drawn(1, 32))
    watch.line(20, watch.cable.field())
    watch.transient(160.0)
    return watch


def test_a_line_at_minus_42_db_calibrates_and_is_no_contact():
    scenario, config = draw_scene("faint", 0, seconds=32)
    pipeline, frames = Pipeline(config), list(Simulation(scenario).messages())
    outputs = [each for frame in frames for each in pipeline.feed(frame)]
    result = score(outputs, scenario.truth, 1e4)
    assert result.status == "calibrated" and result.rmse_m < 0.15
    assert (result.wrong_shapes, result.rows_with_contact) == (0, 0)

    assert [each["kind"] for each in pipeline.calibration.status()["sounds"]] == ["line"]

    # The sender's count starts again, and then has gaps.
    for frame in [*frames[:40], *frames[60:80]]:
        pipeline.feed(frame)
        assert pipeline.calibration.status()["status"] == "calibrated"
    assert pipeline.meter.value(MOVEMENTS) == 0


def test_a_restart_comes_back_calibrated_in_silence(tmp_path, watch):
    config = config_of(watch.array, tmp_path)
    EvidenceStore(config, Meter()).save(watch.tracker.stored)
    for _ in range(2):
        job = CalibrationJob(config, Meter(), NO_HANDOVER)
        (geometry,) = job.handle(SILENCE)
        assert geometry.status == "calibrated"
        np.testing.assert_allclose(geometry.positions_m, watch.estimate.positions_m, atol=0.003)
        np.testing.assert_allclose(geometry.sigma_m, watch.estimate.sigma_m, rtol=0.15)
        job.close()
    assert len(EvidenceStore(config, Meter()).restore().fronts) == 2
    assert EvidenceStore(config_of(watch.array, tmp_path, motion="auto"), Meter()).restore() is None


def test_a_cable_that_moved_while_nothing_ran_is_not_mixed_with_its_past(watch):
    moved_m = watch.cable.positions_m.copy()
    moved_m[3:13, 1] += 0.5 * np.hanning(10)
    again = Watch(
        replace(watch.cable, positions_m=moved_m), 0.2, None, watch.tracker.stored, watch.array
    )
    again.line(35, again.cable.field())
    assert (again.estimate.status, again.movements) == ("calibrated", 1)
    assert again.error_m < 0.04


def test_readings_are_stored_and_a_movement_empties_the_file_at_once(tmp_path, watch):
    config, meter = config_of(watch.array, tmp_path), Meter()
    navigator = Watch(watch.cable).tracker.navigator
    navigator.add_position(0.0, boge.Reference(5, watch.cable.positions_m[5], 0.1))
    store = EvidenceStore(config, meter, clock=lambda: 0.0)
    store.save(replace(watch.tracker.stored, readings=navigator.survey(0.0)))
    store.save(watch.tracker.stored)
    assert EvidenceStore(config, meter).restore().readings == navigator.survey(0.0)
    store.save(StoredEvidence())
    assert not EvidenceStore(config, meter).restore().fronts
    assert meter.value(STATE_EVENTS, "saved") == 2


@pytest.mark.parametrize(
    ("spoil", "changes", "cause"),
    [
        (lambda text: text[:2000], {}, "damaged"),
        (lambda text: text.replace("0.0", "0.1", 1), {}, "damaged"),
        (lambda text: " " * 10**6 + text, {}, "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"v": 2}), {}, "version"),
        (str, {"spacing_m": 1.01}, "another array"),
    ],
)
def test_unusable_evidence_is_set_aside(tmp_path, watch, spoil, changes, cause):
    EvidenceStore(config_of(watch.array, tmp_path), Meter()).save(watch.tracker.stored)
    path = tmp_path / "evidence.json"
    path.write_text(text := spoil(path.read_text()))
    with capture_logs() as logs:
        assert EvidenceStore(config_of(watch.array, tmp_path, **changes), Meter()).restore() is None
    (aside,) = tmp_path.iterdir()
    assert aside != path and aside.read_text() == text and cause in logs[0]["cause"]


@pytest.mark.parametrize("motion", ["auto", "fixed"])
def test_a_geometry_in_format_1_still_opens(tmp_path, motion):
    (tmp_path / "geometry.json").write_text(RELEASED_GEOMETRY)
    sections = {"array": TRIANGLE | {"motion": motion}, "calibration": {"state_dir": "."}}
    geometry = read_state(config_from_dict(sections, tmp_path))
    assert (geometry.status, geometry.positions_m[1].tolist()) == ("held", [0.8, 0.6, 0.0])


def test_the_paper_method_cannot_add_up_evidence(tmp_path, watch):
    sections = config_of(watch.array, tmp_path).model_dump(include={"array"}, mode="json")
    with pytest.raises(boge.InputError, match="does not add up evidence"):
        config_from_dict(sections | {"calibration": {"method": "paper"}})
