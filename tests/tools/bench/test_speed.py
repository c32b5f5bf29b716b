from boge_tools.bench.harness.timing import Cost
from boge_tools.bench.speed.process_speed import Run, growth_table, process_table, saved
from boge_tools.bench.speed.stage_times import stage_seconds, stage_table
from boge_tools.simulator.scenarios import named_scenario


def run(seconds, load, memory_mb=300.0):
    whole = Cost(3 + load * (seconds - 2), 4 + load * (seconds - 2), memory_mb)
    return Run(seconds, whole, Cost(3.0, 4.0, 300.0), "calibrated")


def test_a_target_is_judged_with_start_up():
    (row,) = process_table({"a": run(42, 1 / 40)}, {"a": 20}).rows
    assert (row["times real time"], row["without start-up and pictures"]) == (10.5, 40)
    assert not row["met"]


def test_growth_must_be_linear_in_time_and_flat_in_memory():
    def met(short, long, **denser):
        return [row["met"] for row in growth_table(short, long, denser).rows][1:]

    short, long = run(10, 0.1), run(100, 0.1)
    denser = {"linear": (10, run(10, 1.0, 900)), "square": (10, run(10, 10.0))}
    assert met(short, long, **denser) == [True, True, False]
    assert met(short, run(100, 0.1, 400)) == met(short, run(100, 0.2)) == [False]
    assert met(run(10, -0.1), long) == [False]


def test_every_part_is_timed_and_the_floor_is_under_their_sum():
    with saved(named_scenario("white-noise"), 2.0) as file:
        rows = stage_table({"noise": stage_seconds(file, 2.0)}).rows
    assert len(rows) == 9
    assert all(row["noise"] > 0 for row in rows)
    assert rows[-1]["noise"] > 1
