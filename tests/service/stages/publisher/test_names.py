"""A peak bears the name of the known source on its bearing."""

from boge.conventions import direction
from boge_service.config import config_from_dict
from boge_service.messages import SourceFix
from boge_service.pipeline import Pipeline
from boge_tools.simulator.simulation import Simulation
from support.processing import small_scene


def test_a_ship_is_named_although_the_shape_does_not_rest_on_its_position():
    scene = small_scene(20.0)
    pipeline, place_m = Pipeline(config_from_dict(scene.config())), 1500 * direction(20.0)
    for name, side in (("<b>TERN", 1), ("silent", -1)):
        for sample in (0, round(scene.sample_rate_hz)):
            position_m = tuple(side * place_m)
            pipeline.feed(SourceFix(source=name, position_m=position_m, sigma_m=5.0, sample=sample))
    outputs = [out for each in Simulation(scene).messages(3.0) for out in pipeline.feed(each)]
    rows = [each.body for each in outputs if each.topic == "bearings"]
    assert [peak.get("source") for peak in rows[-1]["peaks"]] == ["<b>TERN"]
