from dataclasses import replace

import numpy as np
import pytest

from boge.estimation.online.records import Arrival
from boge_service.config import config_from_dict
from boge_service.messages import ReferenceFix, Tone, Window
from boge_service.metrics import calibration as metrics
from boge_service.metrics.meter import Meter
from boge_service.stages.calibration import CalibrationStage
from boge_service.stages.sound_log import SoundLog
from boge_tools.simulator.snapshots import complex_noise
from support.cables import Cable
from support.rows import Rows

RATE_HZ, HOP = 10_000.0, 2000


@pytest.fixture
def cable():
    return Cable.drawn(1)


@pytest.fixture
def config(cable):
    references = [{"element": e, "position_m": cable.positions_m[e].tolist()} for e in (0, 20, 39)]
    array = {"elements": 40, "spacing_m": 1.0, "references": references}
    return config_from_dict({"array": array, "signal": {"sector_deg": [300, 60]}})


def window(cable, hop, heard=True, **fields):
    snapshots = cable.field()[:, None] + 0.1 * complex_noise(cable.rng, 40, 3)
    tone = Tone(
        line=7,
        frequency_hz=500.0,
        snapshots=snapshots,
        snapshot_samples=HOP * np.arange(hop - 3, hop),
        noise_power=np.full(40, 0.01),
        subspace=snapshots[:, :1],
    )
    fields = {"excluded": (), "tones": (tone,) if heard else (), "quiet_reason": "quiet", **fields}
    return Window(end_sample=hop * HOP, sample_rate_hz=RATE_HZ, **fields)


def test_each_window_gives_a_newer_geometry_and_moves_the_metrics(cable, config):
    meter = Meter()
    stage = CalibrationStage(config, meter)
    assert meter.value(metrics.STATUS, "nominal") == 1
    shapes = [each for hop in range(4, 16) for each in stage.handle(window(cable, hop))]
    assert [each.version for each in shapes] == list(range(1, 13))
    assert (shapes[-1].end_sample, shapes[-1].tones_hz) == (30_000, (500.0,))
    assert shapes[-1].focus[0].sound == 7
    assert shapes[-1].focus[0].bearing_deg == pytest.approx(20.0, abs=0.3)
    assert [meter.value(metrics.RUNS, each) for each in ("replaced", "confirmed")] == [1, 1]
    assert meter.value(metrics.UPDATES) == 10
    assert meter.value(metrics.STATUS, "calibrated") == meter.value(metrics.SOURCES) == 1
    gauges = [meter.value(each) for each in (metrics.GAIN, metrics.LOSS, metrics.GAIN_FREQUENCY)]
    assert gauges == list(vars(shapes[-1].gain).values()) and all(gauges)
    assert meter.value(metrics.RESIDUAL) == pytest.approx(0.01, rel=0.5)


def test_the_geometry_and_the_status_say_which_sounds_the_shape_rests_on(cable, config):
    stage = CalibrationStage(config, Meter())
    assert stage.status()["sounds"] == []
    (geometry,) = stage.handle(window(cable, 4))
    line = {"kind": "line", "frequency_hz": 500, "source": geometry.focus[0].source}
    assert stage.status()["sounds"] == [line | {"bearing_deg": pytest.approx(20, abs=0.3)}]
    for hop in range(5, 12):
        stage.handle(window(cable, hop, False))
    assert (stage.status()["status"], stage.status()["sounds"]) == ("held", [])


def test_a_transient_that_is_still_used_is_remembered_however_many_follow_it(cable):
    log, quiet, ping = SoundLog(), window(cable, 4, False), Rows().delays(0, 20, "transient")
    for number in range(3000):
        log.add(replace(quiet, delays=(replace(ping, sound=number),)))
        used = log.used([Arrival(0, 5, 20.0, 0.0, 1500.0)])
    assert [each.published() for each in used] == [
        {"kind": "transient", "low_hz": 200, "high_hz": 1400, "source": 5, "bearing_deg": 20}
    ]


def test_silence_says_why_once_and_again_when_the_channels_change(cable, config):
    stage = CalibrationStage(config, Meter())
    shapes = [each for hop in range(4, 30) for each in stage.handle(window(cable, hop, False))]
    assert [(each.status, each.reason) for each in shapes] == [("nominal", "quiet")]
    later = (window(cable, hop, False, excluded=(3,)) for hop in range(30, 36))
    assert [each.excluded for w in later for each in stage.handle(w)] == [(3,)]
    assert stage.status()["age_s"] == pytest.approx(6.2)


def test_a_restarted_count_does_not_stop_the_calibration(cable, config):
    stage = CalibrationStage(config, Meter())
    stage.handle(window(cable, 90_000))
    (geometry,) = stage.handle(window(cable, 4, epoch=1))
    assert (geometry.status, geometry.version, geometry.end_sample) == ("calibrated", 2, 8000)


def test_versions_go_on_from_a_restored_geometry(cable, config):
    (good,) = CalibrationStage(config, Meter()).handle(window(cable, 4))
    stage = CalibrationStage(config, Meter(), replace(good, version=41, status="held"))
    (held,) = stage.handle(window(cable, 4, False))
    assert (held.version, held.status) == (42, "held")
    np.testing.assert_array_equal(held.positions_m, good.positions_m)


def test_readings_move_the_array(cable, config):
    cable.positions_m += [40.0, -7.0, 0.0]
    readings = tuple(
        ReferenceFix(element=e, position_m=tuple(cable.positions_m[e]), sigma_m=0.01, sample=0)
        for e in (0, 20, 39)
    )
    (geometry,) = CalibrationStage(config, Meter()).handle(window(cable, 4, readings=readings))
    assert cable.error_m(geometry) < 0.05
