"""Seeded results, pinned while the core is rearranged. Run this file to pin them again."""

import json
from pathlib import Path

import numpy as np
import pytest

import boge
from boge_service.config import config_from_dict
from boge_service.pipeline import Pipeline
from boge_tools.bench.cases import CASES
from boge_tools.simulator.scenarios import SCENARIOS
from boge_tools.simulator.simulation import Simulation
from support.outside import shared_data

PINS = Path(__file__).with_name("pins.json")
SCENES = ("ships", "tow", "one-bin", "lake", "sway")


def summary(positions_m, sigma_m):
    return [*np.asarray(positions_m)[3::16].ravel().tolist(), float(np.mean(sigma_m))]


def library(name):
    trial = CASES[name].trial(3, shared_data(""))
    fit = boge.calibrate(trial.array, trial.snapshots, trial.frequency_hz, trial.sector_deg)
    return summary(fit.positions_m, fit.sigma_m)


def pipeline(name):
    scene = SCENARIOS[name](3)
    running = Pipeline(config_from_dict(scene.config()))
    last = {
        out.topic: out.body for each in Simulation(scene).messages(6) for out in running.feed(each)
    }
    bearings = [peak["bearing_deg"] for peak in last["bearings"]["peaks"]]
    return summary(last["geometry"]["positions_m"], last["geometry"]["sigma_m"]) + bearings


def result(name):
    return pipeline(name) if name in SCENES else library(name)


@pytest.mark.parametrize("name", [*CASES, *SCENES])
def test_the_result_is_unchanged(name):
    np.testing.assert_allclose(result(name), json.loads(PINS.read_text())[name], rtol=0, atol=1e-6)


if __name__ == "__main__":
    PINS.write_text(json.dumps({name: result(name) for name in [*CASES, *SCENES]}) + "\n")
