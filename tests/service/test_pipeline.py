import pytest

from boge.estimation.online.budget import SEARCHING, Allowance
from boge_service.config import config_from_dict
from boge_service.metrics.feed import SAMPLES_LOST
from boge_service.pipeline import Pipeline
from boge_tools.simulator.fitting import scenario_for
from boge_tools.simulator.simulation import Simulation
from support.rig import SMALL


def test_the_same_input_gives_the_same_output_and_each_row_follows_its_geometry():
    config = config_from_dict(SMALL)
    frames = list(Simulation(scenario_for(config)).messages(6))
    del frames[-2]
    runs = []
    for pipeline in (Pipeline(config), Pipeline(config)):
        outputs = [pipeline.current_geometry()]
        outputs += [output for frame in frames for output in pipeline.feed(frame)]
        runs.append([(output.topic, output.body) for output in (*outputs, *pipeline.flush())])
        assert pipeline.meter.value(SAMPLES_LOST) == len(frames[0].samples)
    assert runs[0] == runs[1]
    version = None
    for topic, body in runs[0]:
        version = body["version"] if topic == "geometry" else version
        assert body.get("geometry_version", version) == version
    assert version > 0


@pytest.mark.parametrize("motion", ["auto", "fixed"])
def test_a_search_that_outlasts_the_recording_is_finished(motion, monkeypatch):
    monkeypatch.setattr(Allowance, "for_array", lambda *_: Allowance(routine=0.1, urgent=0.1))
    config = config_from_dict({**SMALL, "array": {**SMALL["array"], "motion": motion}})
    pipeline = Pipeline(config)
    for frame in Simulation(scenario_for(config)).messages(1.6):
        pipeline.feed(frame)
    assert pipeline.current_geometry().body["reason"] == SEARCHING
    (last,) = pipeline.flush()
    assert (last.topic, last.body["status"]) == ("geometry", "calibrated")
