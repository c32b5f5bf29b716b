"""Small scenes as recordings, and what `boge process` makes of them."""

import json
from contextlib import nullcontext
from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import DEFAULT, patch

import numpy as np

from boge import Array, Reference
from boge_service.config import config_from_dict
from boge_service.messages import Frame
from boge_tools.processing.run import process
from boge_tools.recordings.opening import open_recording
from boge_tools.simulator import cables
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.simulation import Simulation
from boge_tools.simulator.sources import Line, Source, steaming
from support.recordings import RATE_HZ

ELEMENTS = 16


def bow(turn_deg=70.0, elements=ELEMENTS):
    """A cable of 1 m links that runs east and turns by this much."""
    angles = np.radians(np.linspace(0.5, -0.5, elements - 1) * turn_deg)
    points = np.concatenate([[0], np.cumsum(np.exp(1j * angles))])
    return np.column_stack([points.real, points.imag, np.full(elements, -10.0)])


def small_scene(bearing_deg=20.0, positions_m=None, **changes):
    """A still array with three references, and one far tone."""
    positions_m = bow() if positions_m is None else positions_m
    last = len(positions_m) - 1
    references = [Reference(e, positions_m[e], 0.001) for e in (0, last // 2, last)]
    source = Source(steaming(positions_m.mean(axis=0), bearing_deg, 1e5), (Line(600, -5),))
    scene = Scenario(
        array=Array(np.ones(last), references, link_tolerance=0.002),
        sample_rate_hz=float(RATE_HZ),
        tones_hz=(600.0,),
        cable=cables.still(positions_m),
        sources=(source,),
    )
    return replace(scene, **changes)


def heard(scene, seconds):
    """The scene's samples, as 16-bit counts."""
    messages = Simulation(scene).messages(seconds)
    samples = np.concatenate([each.samples for each in messages if isinstance(each, Frame)])
    return (samples * 2**17).round().astype(np.int16)


def without_pictures():
    """Drawing takes longer than processing a small scene."""
    return patch.multiple(
        "boge_tools.processing.results", draw_shape=DEFAULT, draw_bearings=DEFAULT
    )


def processed(paths, mapping, out, *, readings=None, pictures=False, **options):
    """Do what `boge process` does, in this process, and read the results back."""
    config, warnings = config_from_dict(mapping), []
    paths = paths if isinstance(paths, list) else [paths]
    recording = open_recording(paths, config, warnings.append, readings=readings)
    with nullcontext() if pictures else without_pictures():
        process(config, recording, out, **options)
    return results_in(out, warnings=warnings)


def processed_samples(samples, mapping, folder, **options):
    np.save(folder / "samples.npy", samples)
    return processed(folder / "samples.npy", mapping, folder / "out", **options)


def results_in(out, **more):
    def maps(name):
        return [json.loads(line) for line in (out / name).read_text().splitlines()]

    return SimpleNamespace(
        out=out,
        shapes=maps("geometry.jsonl"),
        rows=maps("bearings.jsonl"),
        summary=json.loads((out / "summary.json").read_text()),
        **more,
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def rmse_m(shape, positions_m):
    return np.sqrt(np.mean(np.sum((np.array(shape["positions_m"]) - positions_m) ** 2, axis=1)))


def apart_deg(a, b):
    return abs((a - b + 180) % 360 - 180)
