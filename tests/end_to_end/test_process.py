import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import psutil
import pytest
import soundfile

from boge_service.config import config_from_dict
from boge_service.pipeline import Pipeline
from support.live import BOGE, PATIENCE_S, Running, run_boge, wait_for, write_config
from support.processing import bow, heard, results_in, small_scene
from support.recordings import RATE_HZ, opened

SCENE = small_scene()


def arguments(folder, samples):
    soundfile.write(folder / "a.wav", samples, RATE_HZ)
    config = write_config(folder, SCENE.config())
    return "process", folder / "a.wav", "--config", config, "--out", folder / "out"


def on_a_terminal(*arguments):
    """Run a command, and return all that it showed."""
    screen, terminal = pty.openpty()
    command, environment = [*BOGE, *map(str, arguments)], os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown = b""
        with open(screen, "rb", buffering=0) as output, suppress(OSError):
            while piece := output.read(4096):
                shown += piece
    assert run.returncode == 0, shown
    return shown.decode()


def test_the_command_shows_progress_and_writes_exactly_what_the_pipeline_publishes(tmp_path):
    survey = tmp_path / "survey.csv"
    np.savetxt(survey, bow(), delimiter=",", header="x,y,z", comments="")
    shown = on_a_terminal(
        *arguments(tmp_path, heard(SCENE, 3)),
        "--survey",
        survey,
        "--beam",
        "track:1",
        "--beam",
        "-20",
    )
    for text in (
        "0.0 of 3.0 s",
        "3.0 of 3.0 s",
        "15 bearing rows",
        "survey of 16 elements",
        "beam-340.wav",
    ):
        assert text in shown

    pipeline = Pipeline(config_from_dict(SCENE.config()))
    outputs = [pipeline.current_geometry()]
    for frame in opened(tmp_path / "a.wav", SCENE.config())[0].messages(print):
        outputs += pipeline.feed(frame)
    result = results_in(tmp_path / "out")
    assert result.rows == [each.body for each in outputs if each.topic == "bearings"]
    assert result.shapes == [each.body for each in outputs if each.topic == "geometry"]
    assert result.summary["survey"]["rmse_m"] < 0.0005
    assert len(list(result.out.iterdir())) == 11


def test_bad_input_gets_one_line_and_writes_nothing(tmp_path):
    result = run_boge(*arguments(tmp_path, heard(SCENE, 0.1)[:, :9]))
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert "has 9 channels, but the array has 16 elements" in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs two cores and Linux"
)
@pytest.mark.parametrize("victim", ["command", "calibrates", "makes the rows"])
def test_no_process_outlives_the_others(tmp_path, victim):
    with Running(*arguments(tmp_path, np.tile(heard(SCENE, 1), (60, 1)))) as run:
        command = psutil.Process(run.process.pid)
        wait_for((tmp_path / "out").exists, "the run to start")
        helpers = first, second = sorted(command.children(), key=lambda each: each.pid)
        {"command": command, "calibrates": first, "makes the rows": second}[victim].kill()
        status = run.process.wait(PATIENCE_S)
        wait_for(lambda: all(map(has_ended, helpers)), "the helpers to end")
        assert status == (-signal.SIGKILL if victim == "command" else 1)
        assert victim == "command" or f"the process that {victim} ended early" in run.stderr
        assert "Traceback" not in run.stderr
    assert not (tmp_path / "out" / "bearings.jsonl").exists()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
