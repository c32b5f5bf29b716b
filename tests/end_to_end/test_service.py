"""`boge serve` from start to finish, over real processes and sockets."""

import json
import math
import os
import signal
import sys
import tomllib

import numpy as np
import psutil
import pytest

from boge_tools.simulator.space import off_bearing_deg
from support.live import Running, receive_until, run_boge, scrape, wait_for
from support.outside import PROJECT
from support.rig import STAGES, Rig


def test_frames_become_a_true_shape_and_bearings_and_a_kill_restores_that_shape(tmp_path):
    with Rig(tmp_path, calibration={"state_dir": "state"}) as rig:
        service = rig.serve()
        # From the first moment, while the kernels are still loading.
        rig.start_sending()
        geometry = rig.calibrated_geometry()
        row = rig.next("bearings", lambda row: row["geometry_version"] >= geometry["version"])

        assert rig.heard["geometry"][0]["status"] == "nominal"
        truth = rig.scene.truth(row["end_sample"])
        errors_m = np.linalg.norm(geometry["positions_m"] - truth.positions_m, axis=1)
        # The first shape, from one look: over 40 starts, at most 0.05 m and 0.3°.
        assert np.sqrt(np.mean(errors_m**2)) < 0.075
        assert off_bearing_deg(row["peaks"][0]["bearing_deg"], truth.bearings_deg[0]) < 0.5
        assert rig.settle()["samples_received"] == rig.count
        assert rig.until_metric("samples_processed_total", rig.count) == rig.count
        assert rig.metric("samples_lost_total") == rig.metric("samples_shed_total") == 0
        assert rig.until_metric("row_latency_seconds_count", len(rig.heard["bearings"]))
        assert (rig.health("/healthz"), rig.health("/readyz")) == (200, 200)
        assert all(json.loads(line)["event"] for line in service.stderr.splitlines())

        rig.until_metric("state_events_total{saved}", 1)
        started_s = rig.metric("start_time_seconds")
        stages = psutil.Process(service.process.pid).children()
        stages[0].suspend()
        service.stop(signal.SIGKILL)
        wait_for(lambda: not any(map(is_alive, stages)), "the stages to end with the supervisor")

        published = rig.heard["geometry"]
        rig.subscriber = rig.subscribe()
        rig.serve()
        restored = receive_until(rig.subscriber, "geometry")
        assert restored["status"] == "held"
        assert restored["version"] > published[-1]["version"]
        assert restored["positions_m"] in [each["positions_m"] for each in published]
        assert rig.until_metric("state_events_total{restored}", 1) == 1
        assert rig.metric("start_time_seconds") > started_s


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def is_compiling(status):
    return any(stage["state"] == "compiling" for stage in status["stages"].values())


def test_the_examples_and_tail_work_on_a_read_only_install_with_no_home(tmp_path):
    # Even root cannot make a folder under a file.
    (tmp_path / "file").touch()
    nowhere = str(tmp_path / "file" / "nowhere")
    environment = os.environ | dict.fromkeys(["HOME", "TMPDIR", "XDG_CACHE_HOME"], nowhere)
    # Nor may Numba cache beside the sources, as if they were read-only.
    environment["NUMBA_CACHE_LOCATOR_CLASSES"] = "UserWideCacheLocator"
    with Rig(tmp_path, **tomllib.loads((PROJECT / "examples/boge.toml").read_text())) as rig:
        rig.sender.close(0)
        service = rig.serve(env=environment)
        status = rig.next("status", is_compiling)
        assert status["feed"]["state"] == "waiting"
        assert "compiling kernels" in service.stderr
        assert "set NUMBA_CACHE_DIR" in service.stderr
        assert (rig.health("/healthz"), rig.health("/readyz")) == (200, 503)

        def example(name, endpoint):
            script = PROJECT / "examples" / name
            return rig.enter_context(Running(script, endpoint, program=[sys.executable]))

        subscriber = example("subscriber.py", rig.config.publish.endpoint)
        rig.until(lambda: "nominal shape: 20 elements" in subscriber.stdout, "a printed shape")
        example("sender.py", rig.config.ingest.endpoint)
        rig.until(lambda: " degrees\n" in subscriber.stdout, "a printed contact")
        tail = run_boge("tail", "--config", rig.path, "--topic", "bearings", "--count", 2)
        rows = [json.loads(line) for line in tail.stdout.splitlines()]
        assert [row["topic"] for row in rows] == ["bearings"] * 2
        assert rows[-1]["peaks"][0]["bearing_deg"] == pytest.approx(30, abs=1)

        assert sum(rig.metric(f"stage_restarts_total{{{stage}}}") for stage in STAGES) == 0

        # Ctrl-C goes to the whole process group.
        stages = psutil.Process(service.process.pid).children()
        os.killpg(service.process.pid, signal.SIGINT)
        assert service.process.wait(20) == 0
        assert len(stages) == 4 and not any(map(is_alive, stages))
        assert "Traceback" not in service.stderr


def test_two_services_share_a_machine_through_a_hang_and_stop_on_sigterm(tmp_path):
    (tmp_path / "other").mkdir()
    with Rig(tmp_path, stages={"hang_timeout_s": 3}) as one, Rig(tmp_path / "other") as other:
        services = [rig.serve() for rig in (one, other)]
        one.start_sending()
        os.kill(hung := one.pid("ingest"), signal.SIGSTOP)
        one.until(lambda: one.health("/readyz") == 503, "/readyz to fail")
        one.until_metric("stage_restarts_total{ingest}", 1)
        one.fresh_row()
        assert one.pid("ingest") != hung
        assert "not answering" in services[0].stderr
        assert other.next("status")["feed"]["state"] == "waiting"
        assert not any(math.isnan(value) for value in scrape(other.config).values())

        stages = [each for s in services for each in psutil.Process(s.process.pid).children()]
        assert [service.stop() for service in services] == [0, 0]
        assert len(stages) == 8 and not any(map(is_alive, stages))


@pytest.mark.parametrize("setting", ["metrics.listen", "publish.endpoint"])
def test_a_port_in_use_gets_one_message(tmp_path, setting):
    with Rig(tmp_path) as rig:
        section, key = setting.split(".")
        address = getattr(getattr(rig.config, section), key).removeprefix("tcp://")
        rig.sender.bind(f"tcp://{address}")
        result = run_boge("serve", "--config", rig.path)
    (message,) = (line for line in result.stderr.splitlines() if not line.startswith("{"))
    assert result.returncode == 2
    assert setting in message and f"{address} is already in use" in message
