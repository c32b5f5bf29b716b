"""A single reading reaches the calibration stage, whatever is skipped or restarted on the way."""

from dataclasses import replace

import numpy as np

from boge_service.messages import ReferenceFix, SourceFix
from boge_service.metrics.meter import Meter
from boge_service.stages.calibration import CalibrationStage
from boge_service.stages.readings import ReadingLog
from boge_service.supervision.monitor_messages import Handover, Progress, StageReport
from boge_service.supervision.stage_process.jobs import SubspaceJob
from boge_service.transport.codec import decode, encode
from boge_service.transport.queue import SheddingQueue
from support.listening import Rig

FIX = ReferenceFix(element=0, position_m=(0.0, 0.4, 0.0), sigma_m=0.01, sample=100)


def first_reference_m(stage, *windows):
    for window in windows:
        stage.handle(window)
    return stage._calibrator.navigator.survey(0.0).references[0].position_m


def test_a_calibration_stage_that_starts_late_is_told():
    rig = Rig(seconds=7)
    last = rig.windows([FIX, *rig.blocks()])[-1]
    stage = CalibrationStage(rig.config, Meter())
    np.testing.assert_allclose(first_reference_m(stage, last), FIX.position_m)


def test_a_reading_keeps_its_age_in_a_new_count_and_is_taken_once(monkeypatch):
    rig = Rig(seconds=3)
    windows = rig.windows([replace(FIX, sample=5000), *rig.blocks(), *rig.blocks(epoch=1)])
    assert windows[-1].readings == (replace(FIX, sample=-1000),)
    stage, taken = CalibrationStage(rig.config, Meter()), []
    monkeypatch.setattr(stage._calibrator.navigator, "add_position", lambda *fix: taken.append(fix))
    for window in windows:
        stage.handle(window)
    assert len(taken) == 1


def test_a_queue_that_sheds_keeps_each_sensors_newest_reading():
    rig, queue = Rig(seconds=7), SheddingQueue("subspace", Meter(), 200_000)
    newer, other = replace(FIX, sample=200), replace(FIX, element=3)
    for message in (FIX, newer, other, *rig.blocks()):
        queue.put(message)
    first, second, *blocks = iter(queue.get, None)
    assert (first, second) == (newer, other)
    assert blocks[0].first_sample > 0


def test_a_subspace_stage_hands_its_readings_to_its_successor():
    rig = Rig(seconds=1)

    def job_after(progress, *messages):
        report = StageReport(stage="subspace", state="down", progress=progress)
        job = SubspaceJob(rig.config, Meter(), decode(encode(Handover(last=report)), Handover))
        return job, [window for each in messages for window in job.handle(each)]

    first, _ = job_after(Progress(), FIX, *rig.blocks())
    _, windows = job_after(Progress(readings=first.readings()), *rig.blocks(first_sample=80_000))
    assert windows[-1].readings == (FIX,)


def test_every_fix_of_a_source_outlasts_shedding_and_skipped_windows_even_if_it_comes_late():
    shots = [
        SourceFix(source="shot", position_m=(at, 0.0, 0.0), sigma_m=1.0, sample=at)
        for at in range(8)
    ]
    rig, queue = Rig(seconds=7), SheddingQueue("subspace", Meter(), 200_000)
    for message in (*shots, *rig.blocks()):
        queue.put(message)
    assert list(iter(queue.get, None))[:8] == shots
    log = ReadingLog()
    for shot in shots:
        log.add(shot)
    carried = [log.up_to(seconds * 1000, 1e3) for seconds in (100, 119, 121)]
    assert carried == [tuple(shots), tuple(shots), ()]
    assert not log.tell_of_motion
