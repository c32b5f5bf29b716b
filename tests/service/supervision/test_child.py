import sys

import pytest
from structlog.testing import capture_logs

from boge_service.config import config_from_dict
from boge_service.supervision.child import CannotStart, Child
from boge_service.supervision.control_socket import packed_config, unpacked_config
from support.live import wait_for
from support.rig import SMALL


def child_that_exits(status, tmp_path, monkeypatch):
    program = tmp_path / "failing"
    program.write_text(f"#!/bin/sh\nexit {status}\n")
    program.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(program))
    return Child(config_from_dict(SMALL), "ingest")


def test_a_stage_that_keeps_failing_is_restarted_with_back_off(tmp_path, monkeypatch):
    with capture_logs() as logs:
        child = child_that_exits(1, tmp_path, monkeypatch)
        for _ in range(4):
            wait_for(lambda: child.check(0.05))
    assert [line["delay_s"] for line in logs] == [0, 0.25, 0.5, 1]


def test_a_stage_that_refuses_its_configuration_stops_the_service(tmp_path, monkeypatch):
    child = child_that_exits(2, tmp_path, monkeypatch)
    with pytest.raises(CannotStart):
        wait_for(lambda: child.check(0.05))
    child.stop_by(0)


def test_a_stage_gets_the_supervisors_configuration_exactly(tmp_path):
    sections = {
        "array": SMALL["array"] | {"link_tolerance": [0.03] * 19, "channels": [*range(20)][::-1]},
        "calibration": {"state_dir": "état"},
        "security": {"secret_key": "a.key_secret", "sender_keys": ["b"], "curve": ["ingest"]},
    }
    for mapping in (SMALL, SMALL | sections):
        config = config_from_dict(mapping, tmp_path)
        assert unpacked_config(packed_config(config)).model_dump() == config.model_dump()
