"""A real Dask scheduler and two worker processes, against one machine's result."""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import distributed
import numpy as np
import pytest
import soundfile

from boge.errors import InputError
from boge_tools.processing import cluster as cluster_module
from boge_tools.processing.beams.request import TrackBeam
from boge_tools.processing.folder import UNFINISHED
from boge_tools.processing.segments import Segmentation
from boge_tools.simulator.sources import Line, Source, steaming, sweeping
from support.live import PATIENCE_S, Running, free_endpoint, wait_for, write_config
from support.processing import apart_deg, bow, heard, processed, rmse_m, small_scene
from support.recordings import RATE_HZ

CENTRE = bow().mean(axis=0)
SCENE = small_scene(
    tones_hz=(600.0, 710.0),
    sector_deg=(300, 60),
    sources=(
        Source(sweeping(CENTRE, 2000, 20, 26, 12), (Line(600, -5),)),
        Source(steaming(CENTRE, 335, 1e5), (Line(710, -8),)),
    ),
)
SEGMENTS = 5
DASK = (sys.executable, "-m", "dask")


def dask(*arguments):
    return Running(*arguments, "--host", "127.0.0.1", "--no-dashboard", program=DASK)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    address = free_endpoint()
    private = ("--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        stack.enter_context(dask("scheduler", "--port", address.rpartition(":")[2], *private))
        options = ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path_factory.mktemp("w"))
        workers = [stack.enter_context(dask("worker", address, *options, *private)) for _ in "ab"]
        client = stack.enter_context(distributed.Client(address, timeout=PATIENCE_S))
        client.wait_for_workers(2, timeout=PATIENCE_S)
        yield SimpleNamespace(address=address, workers=workers, client=client)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    for number, part in enumerate(np.array_split(heard(SCENE, 2 * SEGMENTS), 5)):
        soundfile.write(folder / f"{number}.wav", part, RATE_HZ)
    return folder


def assert_agree(spread, whole):
    assert spread.summary["samples_received"] == whole.summary["samples_received"]
    assert [row["end_sample"] for row in spread.rows] == [row["end_sample"] for row in whole.rows]
    assert [shape["version"] for shape in spread.shapes] == list(range(len(spread.shapes)))
    for row, expected in list(zip(spread.rows, whole.rows, strict=True))[8:]:
        shape = spread.shapes[row["geometry_version"]]
        assert shape["end_sample"] < row["end_sample"]
        assert rmse_m(shape, whole.shapes[expected["geometry_version"]]["positions_m"]) < 0.008
        found, wanted = (
            {p["track"]: p["bearing_deg"] for p in r["peaks"]} for r in (row, expected)
        )
        assert found.keys() == wanted.keys() == {1, 2}
        assert all(apart_deg(found[track], wanted[track]) < 0.2 for track in wanted)


def test_a_run_that_is_interrupted_and_then_loses_a_worker_agrees_with_one_machines(
    tmp_path, cluster, archive, capsys
):
    out = tmp_path / "spread"
    command = ("process", archive, "--config", write_config(tmp_path, SCENE.config()), "--out", out)
    command += ("--cluster", cluster.address, "--segment-s", 2, "--overlap-s", 2)

    def finished():
        return [path for path in (out / UNFINISHED).glob("*/*.gz") if path.stat().st_size]

    def busy():
        return all(cluster.client.processing().values())

    with Running(*command) as run:
        wait_for(lambda: len(finished()) >= 2, "two segments")
        run.process.kill()
    wait_for(lambda: not any(cluster.client.processing().values()), "the tasks to be dropped")
    kept, *others = sorted(finished(), key=lambda path: path.stat().st_mtime_ns)
    for path in others:
        path.write_bytes(path.read_bytes()[:-5])
    assert kept.exists() and not (out / "bearings.jsonl").exists()

    beams = [TrackBeam(1)]
    with ThreadPoolExecutor(1) as background:
        segmentation = Segmentation(cluster.address, segment_s=2, overlap_s=2)
        resumed = background.submit(
            processed, archive, SCENE.config(), out, segmentation=segmentation, beams=beams
        )
        wait_for(lambda: resumed.done() or busy(), "both workers to have tasks")
        assert not resumed.done(), resumed.result().summary
        cluster.workers[0].process.kill()
    assert f"1 of its {SEGMENTS} segments are done" in capsys.readouterr().err
    assert not (out / UNFINISHED).exists()
    assert_agree(
        resumed.result(), processed(archive, SCENE.config(), tmp_path / "whole", beams=beams)
    )
    joined, whole = (soundfile.read(each / beams[0].file)[0] for each in (out, tmp_path / "whole"))
    assert np.corrcoef(joined, whole)[0, 1] > 0.99


def test_a_fixed_array_gives_just_what_one_machine_does(tmp_path, cluster, archive, capsys):
    config, files = SCENE.config(), [archive / "0.wav", archive / "1.wav"]
    config["array"]["motion"] = "fixed"
    spread = processed(
        files, config, tmp_path / "spread", segmentation=Segmentation(cluster.address, 1, 1)
    )
    assert "one segment" in capsys.readouterr().err
    whole = processed(files, config, tmp_path / "whole")
    assert spread.shapes[-1]["status"] == "calibrated"
    assert rmse_m(spread.shapes[-1], whole.shapes[-1]["positions_m"]) < 1e-4


@pytest.mark.parametrize("address", [None, "", "tcp://127.0.0.1:port"])
def test_a_scheduler_that_is_not_there_is_named(tmp_path, archive, monkeypatch, address):
    monkeypatch.setattr(cluster_module, "CONNECT_TIMEOUT_S", 0.2)
    address = free_endpoint() if address is None else address
    with pytest.raises(InputError, match=f"cannot reach a Dask scheduler at {address}"):
        processed(archive, SCENE.config(), tmp_path, segmentation=Segmentation(address, 2, 2))
    assert list(tmp_path.iterdir()) == []
