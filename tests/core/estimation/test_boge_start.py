"""BOGE's shapes are starts in reserve."""

import subprocess
import sys

import boge
from boge.estimation import batch, inference
from boge_tools.simulator import shapes
from support.cables import Cable


def calibrated_error_m():
    cable = Cable.drawn(1, elements=20, draw=shapes.arc_sinusoid)
    fit = boge.calibrate(cable.array(sigma_m=0.0), cable.hear(count=1000), 500.0, (300.0, 60.0))
    assert fit.status == "calibrated"
    return cable.error_m(fit)


def test_a_clean_fit_from_the_phases_needs_no_other_start(monkeypatch):
    monkeypatch.setattr(batch, "boge_starts", None)
    assert calibrated_error_m() < 0.015


def test_boge_finds_the_basin_when_the_phases_give_no_start(monkeypatch):
    monkeypatch.setattr(inference, "rough_solutions", lambda *_: [])
    assert calibrated_error_m() < 0.015


def test_its_kernels_are_loaded_by_the_warm_up_rather_than_in_the_middle_of_a_feed():
    program = """
from boge.paper import residual_kernels
from boge.estimation.online import warm_up
warm_up.warm_up(warm_up.Schedule())
assert any(getattr(each, "signatures", ()) for each in vars(residual_kernels).values())
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=200).returncode == 0
