import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

from boge_service.config import config_from_dict
from boge_service.messages import Block
from boge_service.metrics.meter import Meter
from boge_service.supervision import limits
from boge_service.supervision.monitor_messages import Handover, Progress, StageReport
from boge_service.supervision.stage_process.jobs import StageJob, SubspaceJob
from boge_service.supervision.stage_process.worker import Worker
from boge_service.transport.queue import SheddingQueue
from support.live import wait_for
from support.rig import SMALL


class Finished(Exception):
    pass


@pytest.fixture
def start():
    """Starts a worker whose messages are functions for its stage to call."""
    inbox = SheddingQueue("subspace", Meter(), 10**6)

    def start(warm_up=lambda: None, extra_time_s=0.0):
        job = StageJob()
        job.extra_time_s = lambda message: extra_time_s
        job.stage = SimpleNamespace(warm_up=warm_up, status=dict, handle=lambda call: [call()])
        results = []
        start.worker = Worker(lambda meter: job, Progress(), inbox, results.extend)
        start.worker.start()
        return start.worker, inbox, results

    def finish():
        raise Finished

    yield start
    inbox.put(finish)
    start.worker.join(20)
    assert isinstance(start.worker.failure, Finished)


def test_messages_wait_for_the_kernels_and_a_compilation_says_so(start):
    from numba import njit
    from numba.core.compiler import CompilerBase, DefaultPassBuilder

    release = threading.Event()

    class SlowCompiler(CompilerBase):
        def define_pipelines(self):
            release.wait(20)
            return [DefaultPassBuilder.define_nopython_pipeline(self.state)]

    worker, inbox, results = start(warm_up=lambda: njit(pipeline_class=SlowCompiler)(lambda: 0)())
    inbox.put(lambda: "early")
    wait_for(lambda: worker.state() == "compiling")
    assert not worker.is_stuck(0)
    assert results == []
    release.set()
    wait_for(lambda: results == ["early"] and worker.state() == "running")


def test_loading_a_kernel_from_the_cache_is_not_called_compiling(start):
    release = threading.Event()
    # The compiler's module is on the stack while Numba is imported, and while it loads.
    in_compiler = {"__name__": "numba.core.compiler", "release": release}
    worker, _, _ = start(warm_up=eval("lambda: release.wait(20)", in_compiler))
    wait_for(lambda: "in wait" in worker.stack())
    assert worker.state() == "starting"
    release.set()


def test_a_long_frame_and_a_large_calibration_get_their_time():
    config = config_from_dict(SMALL | {"stages": {}})
    minute = Block(first_sample=0, samples=np.zeros((60_000, 20), "f4"), sample_rate_hz=1000.0)
    handover = Handover(last=StageReport(stage="subspace", state="down"))
    assert SubspaceJob(config, Meter(), handover).extra_time_s(minute) == 60

    references = [{"element": at, "position_m": [at, 0]} for at in (0, 1000, 2379)]
    large = config_from_dict(
        {"array": {"elements": 2380, "spacing_m": 1, "references": references}}
    )
    assert limits.handling_s(config, "calibration") == 60
    assert limits.handling_s(large, "calibration") == pytest.approx(60 * 2.38)


@pytest.mark.parametrize(("extra_time_s", "stuck"), [(0.0, True), (100.0, False)])
def test_a_stage_that_blocks_beyond_its_time_is_stuck(start, extra_time_s, stuck):
    worker, inbox, _ = start(extra_time_s=extra_time_s)
    entered, release = threading.Event(), threading.Event()

    def deadlock():
        entered.set()
        release.wait(20)

    inbox.put(deadlock)
    entered.wait(20)
    time.sleep(0.6)
    assert worker.state() == "running"
    assert worker.is_stuck(0.5) == stuck and not worker.is_stuck(100)
    assert "in deadlock" in worker.stack()
    release.set()
