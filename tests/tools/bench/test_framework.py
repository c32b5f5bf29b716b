import json
import math
import os
from itertools import groupby

import numpy as np
import pytest

from boge import InputError
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Table
from boge_tools.bench.harness.runner import run_suites, suite_names
from boge_tools.bench.harness.timing import race
from boge_tools.bench.harness.workers import open_workers
from support.live import run_boge


def test_a_table_is_markdown_that_says_where_its_data_came_from():
    rows = [
        {"case": "a|b", "RMSE (m)": np.float64(0.012345), "met": np.True_},
        {"case": "c", "RMSE (m)": math.nan, "met": False, "ms": 12345.6},
    ]
    table = Table("Errors", "simulated", rows, "A note.")
    assert table.markdown().splitlines() == [
        *("## Errors", "", "Simulated data. A note.", ""),
        "| case | RMSE (m) | met | ms |",
        "| --- | --- | --- | --- |",
        "| a\\|b | 0.0123 | yes | – |",
        "| c | – | **no** | 12,346 |",
    ]
    stored = json.loads(json.dumps(table.as_json(), allow_nan=False))
    assert [row["RMSE (m)"] for row in stored["rows"]] == [0.012345, None]


def test_options_replace_the_size_and_seeds_of_a_suite():
    assert Bench(seed=7).seeds(3) == range(7, 10)
    assert Bench(trial_count=1, seed=7).seeds(3) == range(7, 8)


def test_results_keep_their_order_on_several_cores_and_a_dead_worker_is_reported():
    with open_workers(2, None) as workers:
        bench = Bench(workers=workers)
        assert bench.map(math.isqrt, [n * n for n in range(50)], "roots") == list(range(50))
        with pytest.raises(OSError, match="a worker was killed"):
            bench.map(os._exit, [1], "exit")


def test_a_cluster_gives_the_tables_that_one_process_does(tmp_path):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        run_suites(["paper-search"], tmp_path / "far", Bench(1), None, cluster.scheduler_address)
    run_suites(["paper-search"], tmp_path / "near", Bench(1), 1, None)
    far, near = (
        json.loads((tmp_path / d / "paper-search.json").read_text()) for d in ("far", "near")
    )
    assert (far["cluster"], near["cluster"]) == (True, False)
    errors_m = [[row["mean RMSE (m)"] for row in run["tables"][0]["rows"]] for run in (far, near)]
    assert errors_m[0] == pytest.approx(errors_m[1])


def test_the_command_prints_a_page_and_stores_it_with_its_picture(tmp_path):
    done = run_boge("bench", "paper-overlap", "--trials", 1, "--jobs", 1, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.strip() == (tmp_path / "paper-overlap.md").read_text("utf-8").strip()
    assert "`boge bench paper-overlap --trials 1`" in done.stdout
    assert "paper-overlap" in done.stderr
    record = json.loads((tmp_path / "paper-overlap.json").read_text())
    assert record["v"] == 1
    assert [row["overlap (%)"] for row in record["tables"][0]["rows"]] == [10, 20, 30, 40, 50]
    assert (tmp_path / record["pictures"][0]).read_bytes().startswith(b"\x89PNG")


def test_every_suite_loads_and_is_listed():
    lines = run_boge("bench", "--list").stdout.splitlines()
    assert [line.split()[0] for line in lines] == suite_names()
    assert {"accuracy", "tracking", "speed", "live", "paper-snr"} < set(suite_names())


def test_bad_options_are_refused_before_anything_runs(tmp_path):
    (file := tmp_path / "file").touch()
    with pytest.raises(InputError, match="no suite 'sped'"):
        run_suites(["speed", "sped"], tmp_path, Bench(), 1, None)
    with pytest.raises(InputError, match="--data"):
        run_suites([], tmp_path, Bench(data_dir=file), 1, None)
    with pytest.raises(InputError, match="cannot make --out"):
        run_suites([], file, Bench(), 1, None)


def test_raced_entries_take_turns():
    calls = []
    seconds = race({name: lambda name=name: calls.append(name) for name in "ab"}, rounds=2)
    assert "".join(name for name, _ in groupby(calls)) == "ababab"
    assert list(seconds) == ["a", "b"]
