"""docs/protocol.md against what the stages really take and send."""

import re
from dataclasses import replace

import msgpack
import numpy as np
import pytest

from boge_service.config import config_from_dict
from boge_service.feeds.native import encode_frame, encode_reading
from boge_service.messages import Frame, HeadingFix, ReferenceFix
from boge_service.pipeline import Pipeline
from boge_service.supervision.monitor import Monitor
from boge_service.supervision.monitor_messages import Progress, StageReport
from boge_tools.simulator.fitting import scenario_for
from boge_tools.simulator.simulation import Simulation
from support.outside import PROJECT
from support.rig import SMALL, STAGES

TYPES = {
    "integer": (int,),
    "number": (int, float),
    "string": (str,),
    "boolean": (bool,),
    "list": (list,),
    "map": (dict,),
    "nil": (type(None),),
}


def documented(heading):
    """The types and the meaning of each key in the table under `heading`."""
    manual = (PROJECT / "docs/protocol.md").read_text("utf-8")
    section = re.search(rf"^#+ {re.escape(heading)}\n(.*?)^#", manual, re.MULTILINE | re.DOTALL)[1]
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \| (.*) \|$", section, re.MULTILINE)
    return {
        key: ([kind for name in names.split(" or ") for kind in TYPES[name]], meaning)
        for key, names, meaning in rows
    }


def check(body, *headings):
    keys = {key: entry for heading in headings for key, entry in documented(heading).items()}
    assert set(body) == set(keys)
    for key, value in msgpack.unpackb(msgpack.packb(body)).items():
        types, meaning = keys[key]
        assert type(value) in types, key
        if isinstance(value, list) and value and isinstance(value[0], dict) and key != "peaks":
            assert all(f"`{inner}`" in meaning for inner in value[0]), key


@pytest.fixture(scope="module")
def published():
    """The last map of each topic, with every optional key in use."""
    array, signal = SMALL["array"] | {"excluded": [3]}, SMALL["signal"]
    config = config_from_dict(
        {"array": array, "signal": signal | {"broadband_hz": [200, 700], "mvdr": True}}
    )
    pipeline, monitor, last = Pipeline(config), Monitor(config), {}
    for frame in Simulation(scenario_for(config)).messages(3.0):
        last |= {each.topic: each.body for each in pipeline.feed(replace(frame, time_ns=10**18))}
    for stage in STAGES:
        progress = Progress(status=getattr(pipeline, stage).status())
        monitor.take(StageReport(stage=stage, state="running", pid=1, progress=progress))
    return last | {"status": monitor.status()}


def test_the_output_is_as_documented(published):
    for topic, body in published.items():
        check(body, topic)
    # These depend on the scene, and the publisher's own tests have them.
    optional = {"source": "TERN", "elevation_deg": 1.0, "range_m": 1.0}
    check(optional | published["bearings"]["peaks"][0], "peaks")
    check(published["status"]["feed"], "feed")
    stages = published["status"]["stages"]
    check(stages["ingest"], "stages")
    for stage in STAGES[1:]:
        check(stages[stage], "stages", f"stages.{stage}")
    check(stages["calibration"]["boge"], "stages.calibration.boge")


def test_a_rows_cells_are_where_the_manual_says(published):
    row = published["bearings"]
    bearing_deg = (row["start_deg"] + np.argmax(row["music_db"]) * row["step_deg"]) % 360
    assert bearing_deg == pytest.approx(row["peaks"][0]["bearing_deg"], abs=1)
    assert max(row["music_db"]) == max(row["conventional_db"]) == row["peaks"][0]["level_db"] == 0


def test_the_input_is_as_documented():
    frame = Frame(first_sample=0, samples=np.ones((2, 20)), sample_rate_hz=1e4, time_ns=0)
    for topic, header, *_ in (
        encode_frame(frame),
        encode_reading(ReferenceFix(element=0, position_m=(0, 0, 0), sigma_m=1, sample=0)),
        encode_reading(HeadingFix(link=0, heading_deg=90, sigma_deg=1, sample=0)),
    ):
        check(msgpack.unpackb(header), topic.decode())
