"""Rows for sources above the array, and what a peak says beyond its bearing."""

from dataclasses import replace

import numpy as np
import pytest

from boge.estimation.online.records import Arrival
from boge_service.config import config_from_dict
from boge_service.messages import Frame
from boge_service.pipeline import Pipeline
from boge_service.stages.nominal import nominal_geometry
from boge_tools.simulator.scenarios import named_scenario
from boge_tools.simulator.simulation import Simulation
from boge_tools.simulator.sources import Band, Line, Source, steaming

SOUNDS = {"line": {"lines": (Line(500, -5),)}, "band": {"band": Band(200, 1400, 0)}}
BEARING_DEG, ELEVATION_DEG, RANGE_M = 70.0, 30.0, 2000.0


def last_row(name, sound, *, sigma_m=0.02, shape_sigma_m=0.01, located=None):
    """Steered on the true shape. `located` has the sigmas of a calibration that found it."""
    scene = named_scenario(name)
    positions_m, angle = scene.cable(0.0), np.radians(ELEVATION_DEG)
    above_m = positions_m.mean(axis=0) + np.array([0, 0, RANGE_M * np.sin(angle)])
    track = steaming(above_m, BEARING_DEG, RANGE_M * np.cos(angle))
    scene = replace(scene, sources=(Source(track, **SOUNDS[sound]),))
    config = config_from_dict(scene.config())
    pipeline = Pipeline(config)
    geometry = replace(
        nominal_geometry(config),
        status="calibrated",
        positions_m=positions_m,
        sigma_m=np.full(64, sigma_m),
        shape_sigma_m=shape_sigma_m,
    )
    frames = (each for each in Simulation(scene, 0.2).messages(2.0) if isinstance(each, Frame))
    blocks = (block for frame in frames for block in pipeline.ingest.handle(frame))
    for window in (window for block in blocks for window in pipeline.subspace.handle(block)):
        heard = [tone.line for tone in window.tones] + [each.sound for each in window.delays]
        where = {"bearing_deg": BEARING_DEG, "elevation_deg": ELEVATION_DEG}
        where |= {"inverse_range_per_m": 1 / RANGE_M, "phase_speed_mps": 1500.0}
        focus = [Arrival(sound=n, source=0, **where, **located) for n in heard] if located else []
        pipeline.publisher.handle(replace(geometry, focus=tuple(focus)))
        (row,) = pipeline.publisher.handle(window)
    return row.body


@pytest.mark.parametrize("sound", SOUNDS)
@pytest.mark.parametrize("name", ["deep", "uneven", "mooring"])
def test_a_row_is_steered_at_a_located_sources_elevation(name, sound):
    sigmas = {"bearing_sigma_deg": 0.5, "elevation_sigma_deg": 1, "inverse_range_sigma_per_m": 1e-4}
    row = last_row(name, sound, located=sigmas)
    (peak,) = row["peaks"]
    assert peak["bearing_deg"] == pytest.approx(BEARING_DEG, abs=0.3)
    assert np.argmax(row["music_db"]) * row["step_deg"] == pytest.approx(BEARING_DEG, abs=0.5)
    assert (peak["elevation_deg"], peak["range_m"]) == (ELEVATION_DEG, RANGE_M)
    assert 0.5 <= peak["bearing_sigma_deg"] < 0.8


@pytest.mark.parametrize("sound", SOUNDS)
@pytest.mark.parametrize("name", ["uneven", "mooring"])
def test_an_array_that_is_not_level_finds_the_elevation_of_any_other(name, sound):
    (peak,) = last_row(name, sound)["peaks"]
    assert abs(peak["bearing_deg"] - BEARING_DEG) < 2 * peak["bearing_sigma_deg"]
    assert peak["bearing_deg"] == pytest.approx(BEARING_DEG, abs={"uneven": 1, "mooring": 5}[name])
    assert not {"elevation_deg", "range_m"} & peak.keys()


def test_what_the_array_cannot_tell_is_left_out():
    sigmas = {"bearing_sigma_deg": 0.1, "elevation_sigma_deg": 9, "inverse_range_sigma_per_m": 1e-3}
    (peak,) = last_row("deep", "line", located=sigmas)["peaks"]
    assert not {"elevation_deg", "range_m"} & peak.keys()


def test_loose_references_widen_a_bearings_sigma_and_leave_its_beam():
    tight, loose = (last_row("uneven", "line", sigma_m=each) for each in (0.02, 2.0))
    assert loose["music_db"] == tight["music_db"]
    assert loose["peaks"][0]["bearing_sigma_deg"] > 1.5
