import re
import signal
import socket
from contextlib import ExitStack, suppress

import psutil
import pytest

from boge_tools.demo.command import Command
from support.live import Running, http_get, wait_for

DEFAULT_PORTS = (5556, 8080, 9464)


@pytest.fixture(autouse=True)
def default_ports_taken():
    with ExitStack() as held:
        for port in DEFAULT_PORTS:
            # If this fails, something else has taken it.
            with suppress(OSError):
                held.enter_context(socket.create_server(("127.0.0.1", port)))
        yield


def said(demo, pattern):
    def found():
        running = demo.process.poll() is None
        match = re.search(pattern, demo.stdout)
        assert match or running, demo.stdout
        return match

    return wait_for(found, pattern, timeout_s=220)


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_the_demo_serves_its_display_ends_by_itself_and_reports(tmp_path):
    with Running("demo", "--seconds", 8, cwd=tmp_path) as demo:
        listen = said(demo, r"The display is at http://(127\.0\.0\.1:\d+)/")[1]
        assert http_get(listen, "/")[0] == 200
        said(demo, "The sound is on")
        children = psutil.Process(demo.process.pid).children(recursive=True)
        assert demo.process.wait(120) == 0
        output = demo.stdout
    lines = re.findall(r"^  (\S.*\)) +(-?[\d.]+) +(-?[\d.]+)$", output, re.MULTILINE)
    figures = {name: (float(before), float(after)) for name, before, after in lines}
    assert "Against the simulated truth" in output
    # It is 0.01 m on an idle host. A busy one leaves the shape behind the sway by 0.02 m a second.
    assert figures["shape RMSE (m)"][1] < 0.08 < 1 < figures["shape RMSE (m)"][0]
    assert figures["conventional main-lobe width (°)"][1] < 0.8
    for spectrum in ("MUSIC", "conventional"):
        for figure in ("main-lobe width (°)", "noise floor (dB)"):
            uncalibrated, calibrated = figures[f"{spectrum} {figure}"]
            assert calibrated < uncalibrated, output
    assert len(children) >= 6
    assert not any(map(alive, children))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("how", "status"), [(signal.SIGINT, 0), (signal.SIGKILL, -9)])
def test_a_stopped_demo_leaves_no_process(how, status, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with Running("demo") as demo:
        said(demo, "The display is at")
        parent = psutil.Process(demo.process.pid)
        wait_for(lambda: len(parent.children(recursive=True)) >= 6, "the stages")
        children = parent.children(recursive=True)
        assert demo.stop(how) == status
        assert "Traceback" not in demo.stderr
        wait_for(lambda: not any(map(alive, children)), "its processes to end", 20)


def test_a_part_that_fails_is_reported_in_its_own_words(tmp_path):
    with Command("serve", "--config", tmp_path / "absent.toml") as service:
        service.process.wait(120)
        with pytest.raises(ChildProcessError, match=r"status 2\n.*absent\.toml"):
            service.check()
