"""The time that `boge process` and its stages, a row, the objective and a calibration take."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from boge.typing import Complexes, Floats
from boge_service.config import config_from_dict
from boge_service.metrics.calibration import DURATION
from boge_service.pipeline import Pipeline
from boge_tools.bench.accuracy.cases import CASES
from boge_tools.bench.accuracy.scoring import score_case
from boge_tools.bench.baselines.objective import noise_residual
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Row, Table
from boge_tools.bench.harness.timing import race
from boge_tools.bench.speed import scenes
from boge_tools.bench.speed.process_speed import START_S, growth_table, process_table, saved
from boge_tools.bench.speed.row_speed import row_table, with_harmonics
from boge_tools.bench.speed.stage_times import stage_seconds, stage_table
from boge_tools.bench.trials import Trial, open_water
from boge_tools.simulator import shapes
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.scenarios import named_scenario
from boge_tools.simulator.simulation import Simulation

_ROUNDS = 7
_TONE_HZ = 500.0
_ONE = "one ship"
_ONE_SHIP_S, _THREE_SHIPS_S, _HARD_S, _STAGES_S = 240.0, 60.0, 30.0, 10.0


def run(bench: Bench) -> Iterator[Table]:
    """Everything runs here, even with `--cluster`."""
    rounds = bench.trials(_ROUNDS)
    trial = open_water(bench.seed, shapes.smooth, 238, count=40, frequency_hz=_TONE_HZ)
    assert trial.sector_deg
    bearings = trial.sector_deg[0] + np.linspace(0.0, 120.0, 721)
    with threadpool_limits(1):
        with bench.step("speed: a row"):
            ship = scenes.one_ship(bench.seed)
            heard = {
                "one line": ship,
                "three lines": with_harmonics(ship, (0.7, 1.0, 1.3)),
                "three ships": scenes.three_ships(bench.seed),
            }
            yield row_table(heard, rounds)
        with bench.step("speed: the objective"):
            yield objective_table(trial, bearings, rounds)
        with bench.step("speed: calibration"):
            yield calibration_table(bench.seeds(_ROUNDS))
        yield from process_tables(bench)


def objective_table(trial: Trial, bearings_deg: Floats, rounds: int) -> Table:
    """The residual at every bearing, beside the projector form."""
    signal = np.linalg.svd(trial.snapshots, full_matrices=False)[0][:, :1]
    projector = np.eye(len(signal)) - signal @ signal.conj().T
    entries: dict[str, Callable[[], Any]] = {
        "kernel": partial(noise_residual, signal, trial.positions_m, _TONE_HZ, bearings_deg),
        "textbook": partial(_textbook_residual, projector, trial.positions_m, bearings_deg),
    }
    seconds = race(entries, rounds)
    row: Row = {
        "Numba (ms)": 1e3 * seconds["kernel"],
        "NumPy projector (ms)": 1e3 * seconds["textbook"],
        **_faster(seconds["textbook"] / seconds["kernel"], 50),
        "largest difference": np.abs(entries["kernel"]() - entries["textbook"]()).max(),
    }
    note = "238 elements and 721 bearings; the projector is formed beforehand."
    return Table("The objective", "timed", [row], note)


def calibration_table(seeds: range) -> Table:
    """Cold starts through `boge.calibrate`, and the service's periodic runs."""
    rows = []
    for name, target_ms in (
        ("paper+0db", 30),
        ("smooth-20", 30),
        ("near-238", 250),
        ("hanging-238", 250),
    ):
        # Another shape first, to load the kernels.
        seconds = [score_case(name, seed).seconds for seed in (seeds.stop, *seeds)][1:]
        rows.append(_within(f"cold: {CASES[name].title}", seconds, target_ms))
    for name in ("still", "lake"):
        seconds = _rerun_seconds(named_scenario(name, seeds.start), len(seeds))
        rows.append(_within(f"periodic: the `{name}` scenario", seconds, 50))
    return Table("A calibration", "timed", rows, "Each trial is a new shape or a later run.")


def process_tables(bench: Bench) -> Iterator[Table]:
    """The whole command, and its parts. Each scene is simulated once, and then deleted."""
    runs, targets, stages = {}, {}, {}
    short_s = max((bench.seconds or _ONE_SHIP_S) / 10, 2 * START_S)
    for name, scene, seconds, target in (
        (_ONE, scenes.one_ship, 10 * short_s, 20),
        ("three ships", scenes.three_ships, bench.seconds or _THREE_SHIPS_S, 10),
        *((name, scene, bench.seconds or _HARD_S, 5) for name, scene in scenes.HARD.items()),
    ):
        length_s = max(seconds, 2 * START_S)
        with bench.step(f"speed: {name}"), saved(scene(bench.seed), length_s) as file:
            # First, so that the commands find their kernels compiled.
            stages[name] = stage_seconds(file, min(length_s, _STAGES_S))
            runs[name], targets[name] = file.processed(length_s), target
            if name == _ONE:
                short = file.processed(short_s)
    yield process_table(runs, targets)
    yield stage_table(stages)
    denser = {}
    for name, times, scene in (
        ("ten times the channels", 10.0, scenes.many_channels),
        ("96 kHz", 9.6, scenes.fast_sampling),
    ):
        with bench.step(f"speed: {name}"), saved(scene(bench.seed), short_s) as file:
            denser[name] = times, file.processed(short_s)
    yield growth_table(short, runs[_ONE], denser)


def _textbook_residual(projector: Complexes, positions_m: Floats, bearings_deg: Floats) -> Floats:
    angles = np.radians(bearings_deg)
    leads_m = positions_m[:, :2] @ np.array([np.sin(angles), np.cos(angles)])
    steering = np.exp(2j * np.pi * _TONE_HZ / 1500.0 * leads_m)
    return np.asarray(np.sum(steering.conj() * (projector @ steering), axis=0).real / len(steering))


def _rerun_seconds(scenario: Scenario, count: int) -> list[float]:
    """As the calibration stage itself times them, once they have backed off."""
    config = config_from_dict(scenario.config())
    pipeline, totals_s = Pipeline(config), {0.0}
    for message in Simulation(scenario).messages(4 * (count + 4) * config.calibration.period_s):
        pipeline.feed(message)
        totals_s.add(pipeline.meter.histograms.get((DURATION.name, ""), [0.0])[-1])
    return list(np.diff(sorted(totals_s))[-count:])


def _faster(ratio: float, target: int) -> Row:
    return {"boge is faster by": ratio, "target": target, "met": ratio >= target}


def _within(work: str, seconds: list[float], target_ms: int) -> Row:
    median_ms = 1e3 * np.median(seconds)
    return {
        "calibration": work,
        "trials": len(seconds),
        "median (ms)": median_ms,
        "slowest (ms)": 1e3 * max(seconds),
        "target (ms)": target_ms,
        "met": median_ms <= target_ms,
    }
