import json
import tomllib
from dataclasses import replace

import msgpack
import numpy as np
import pytest
import soundfile
import zmq

from boge import InputError
from boge_service.config import config_from_dict, load_config
from boge_tools.recordings.sensors.readings import read_readings
from boge_tools.simulator.running import choose_scene, feed_service, write_files
from boge_tools.simulator.saving import save_recording
from boge_tools.simulator.scenarios import SCENARIOS, named_scenario
from boge_tools.simulator.simulation import Simulation
from support.live import Running, run_boge, write_config

OWN = {
    "array": {
        "elements": 4,
        "spacing_m": 2.0,
        "channels": [5, 3, 1, 0],
        "excluded": [1],
        "references": [
            {"element": 0, "position_m": [0.0, 0.0]},
            {"element": 3, "position_m": [5.9, 0.0]},
        ],
    },
    "signal": {"sample_rate_hz": 8000, "tones_hz": [250.0]},
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_has_a_valid_configuration(name):
    scene = named_scenario(name)
    if scene.declared and name != "random":
        assert config_from_dict(scene.config()).array.model.elements == scene.array.elements
    assert config_from_dict(replace(scene, declared={}).config()).array.model == scene.array


def test_the_command_lists_scenarios_and_prints_a_configuration():
    listed = run_boge("simulate", "--list").stdout.splitlines()
    assert [line.split()[0] for line in listed] == list(SCENARIOS)
    printed = run_boge("simulate", "--scenario", "sway", "--seed", 2, "--print-config").stdout
    assert tomllib.loads(printed) == named_scenario("sway", 2).config()


def test_a_stored_scene_has_its_sound_truth_and_readings(tmp_path):
    done = run_boge("simulate", "--scenario", "tow", "--seconds", 1.2, "--out", tmp_path)
    recording, config, truth, readings = done.stdout.splitlines()
    scene = named_scenario("tow")
    messages = list(Simulation(scene).messages(1.2))
    samples, rate_hz = soundfile.read(recording, dtype="float32")
    assert rate_hz == load_config(tmp_path / "boge.toml").signal.sample_rate_hz == 10_000
    assert np.array_equal(
        samples, np.vstack([getattr(m, "samples", samples[:0]) for m in messages])
    )
    assert config == str(tmp_path / "boge.toml")
    assert truth == str(tmp_path / "truth.jsonl")
    last = json.loads((tmp_path / "truth.jsonl").read_text().splitlines()[-1])
    assert last == scene.truth_map(12_000)
    sent = tuple(m for m in messages if not hasattr(m, "samples"))
    assert read_readings(tmp_path / readings, 100) == sent


def test_too_many_channels_for_wav_go_to_npy(tmp_path):
    recording = save_recording(named_scenario("large"), 0.1, tmp_path)[0]
    assert np.load(recording).shape == (1000, 2380)


def test_nothing_is_overwritten_and_no_disk_is_filled(tmp_path):
    with pytest.raises(InputError, match="lower --seconds"):
        write_files(named_scenario("lake"), 1e9, tmp_path)
    (tmp_path / "boge.toml").write_text("mine")
    with pytest.raises(InputError, match="already there"):
        write_files(named_scenario("lake"), 1.0, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_interrupted_recording_leaves_no_half_written_files(tmp_path):
    def interrupt(frame):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        save_recording(named_scenario("tow"), 1.0, tmp_path, interrupt)
    assert not list(tmp_path.iterdir())


def test_a_configured_array_is_sent_on_its_own_channels_until_sigterm(tmp_path):
    path = write_config(tmp_path, OWN)
    with zmq.Context() as context, context.socket(zmq.SUB) as feed:
        feed.linger, feed.rcvtimeo = 0, 60_000
        feed.subscribe(b"")
        feed.connect(load_config(path).ingest.endpoint)
        with Running("simulate", "--config", path) as simulator:
            first, second = feed.recv_multipart(), feed.recv_multipart()
            assert simulator.stop() == 0
    header, following = msgpack.unpackb(first[1]), msgpack.unpackb(second[1])
    samples = np.frombuffer(first[2], "<f4").reshape(-1, header["channels"])
    assert (first[0], header["sample_rate_hz"]) == (b"frame", 8000)
    assert following["first_sample"] == header["first_sample"] + len(samples)
    assert np.flatnonzero(samples.any(axis=0)).tolist() == [0, 1, 5]


def test_a_configuration_that_cannot_take_the_scene_is_refused(tmp_path):
    with pytest.raises(InputError, match="differ in their link lengths"):
        choose_scene("sway", write_config(tmp_path, OWN), 0)
    other = write_config(tmp_path, OWN | {"ingest": {"format": "gnuradio", "dtype": "float32"}})
    with pytest.raises(InputError, match='the simulator sends "boge"'):
        feed_service(*choose_scene(None, other, 0), 0.1)


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [("--scenario", "ocean", "choose from lake"), ("--seconds", "nan", "--seconds must be")],
)
def test_a_bad_option_gets_one_message(option, value, cause):
    done = run_boge("simulate", option, value, "--print-config")
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert cause in done.stderr
