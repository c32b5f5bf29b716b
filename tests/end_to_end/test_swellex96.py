"""The how-to's own command and configuration, on a simulated recording."""

import re
import shlex
import shutil

import numpy as np

from boge_tools.simulator.space import toward
from boge_tools.simulator.waveguide import Waveguide
from support.live import run_boge
from support.outside import PROJECT, shared_data
from support.processing import apart_deg, results_in
from support.recordings import write_sio

RATE_HZ = 3276.8
SHELF = Waveguide(depth_m=213.0)


def simulate_event(folder, seconds):
    table = shared_data("swellex96-north-approximate.csv")
    east, north = np.loadtxt(table, delimiter=",", usecols=(3, 4), unpack=True)
    depth = np.full(27, SHELF.depth_m)
    positions_m = np.column_stack([east, north, -depth])
    source_m = positions_m.mean(axis=0) * [1, 1, 0] + 900 * toward(130) + [0, 0, -54]
    times_s = np.arange(round(seconds * RATE_HZ))[:, None] / RATE_HZ
    samples = np.random.default_rng(0).normal(0, 300, (len(times_s), 27))
    for tone_hz in (148, 166, 201):
        field = SHELF.field(positions_m, source_m, tone_hz)
        samples += (150 * field / abs(field).mean() * np.exp(2j * np.pi * tone_hz * times_s)).real
    write_sio(folder / "J1312340.hla.north.sio", samples.astype(np.int16), record_bytes=8192)
    # The array's dead elements may leave gaps in the numbering.
    numbers = np.delete(np.arange(1, 33), [5, 15, 19, 24, 30])
    np.savetxt(folder / "positions_hlanorth.txt", np.c_[numbers, north, east, depth], "%8.2f")


def test_one_command_scores_the_shape(tmp_path):
    simulate_event(tmp_path, seconds=4)
    shutil.copy(PROJECT / "examples/swellex96/boge.toml", tmp_path)
    page = (PROJECT / "docs/swellex96.md").read_text(encoding="utf-8")
    command = re.search(r"```sh\nboge (.*?)```", page, re.DOTALL)[1].replace("\\\n", "")
    run = run_boge(*shlex.split(command), cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    assert "Against the survey of 27 elements" in run.stdout
    result = results_in(tmp_path / "s5")
    assert result.summary["survey"]["rmse_m"] < 0.2 < 2 < result.summary["survey"]["nominal_rmse_m"]
    assert apart_deg(result.rows[-1]["peaks"][0]["bearing_deg"], 130) < 0.5
