"""A name server that never answers, in a network namespace that reaches nothing else."""

import subprocess
import sys

import pytest

from support.outside import program

_UNSHARE = ["unshare", "--map-root-user", "--net", "--mount"]
_SCRIPT = """
import os, socket, time, zmq
from boge_service.config import config_from_dict
from boge_service.metrics.meter import Meter
from boge_service.supervision.stage_process import wiring

silent = socket.socket(type=socket.SOCK_DGRAM)
silent.bind(("127.0.0.1", 53))
silent.settimeout(10)
ends = [{"element": at, "position_m": [at, 0]} for at in (0, 4)]
config = config_from_dict({
    "array": {"elements": 5, "spacing_m": 1, "references": ends},
    "ingest": {"endpoint": "tcp://sender.invalid:5555"},
    "stages": {"calibration": "tcp://stopped.invalid:5602", "publisher": "tcp://127.0.0.1:5603"},
})
context = zmq.Context()
publisher = zmq.Context().socket(zmq.PULL)
publisher.bind("tcp://127.0.0.1:5603")
feed = wiring.open_inlet(context, config, "ingest", Meter())
outlets = wiring.open_outlets(context, config, "subspace", Meter())
silent.recv(512)
began = time.monotonic()
for _ in range(20):
    outlets[0].socket.send(b"window")
    publisher.recv()
    time.sleep(0.01)
print(time.monotonic() - began, flush=True)
os._exit(0)
"""


def test_a_silent_name_server_holds_up_only_the_link_that_needs_it(tmp_path):
    if subprocess.run([program("unshare"), *_UNSHARE[1:], "true"]).returncode:
        pytest.skip("needs permission to make a network namespace")
    (tmp_path / "resolv.conf").write_text("nameserver 127.0.0.1\noptions timeout:5 attempts:1\n")
    (tmp_path / "nsswitch.conf").write_text("hosts: dns\n")
    mounts = "for f in resolv.conf nsswitch.conf; do mount --bind $f /etc/$f; done"
    shell = f'set -e; {program("ip")} link set lo up; {mounts}; exec "$0" -c "$1"'
    command = [*_UNSHARE, "sh", "-c", shell, sys.executable, _SCRIPT]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert run.returncode == 0, run.stderr
    assert float(run.stdout) < 2.5
