"""Every kind of sound, noise and bend through the whole pipeline, and two real recordings."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from boge import InputError
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Row, Table
from boge_tools.bench.sea import scoring
from boge_tools.bench.sea.recordings import DATASETS, processed
from boge_tools.bench.sea.scenes import TARGETS, draw_scene, published
from boge_tools.bench.sea.scoring import MOST_WRONG_SHARE, WRONG_SIGMAS, Score
from boge_tools.bench.tracking.rows import GATE_DEG
from boge_tools.simulator.scenario import Truth

_DRAWS = 10
_METHOD = (
    "`boge simulate --list` describes the scenes. RMSEs are of each draw's last shape, calibrated "
    "or not. `error / sigma` is the median over the draws that ended calibrated, and `first "
    "calibrated` over those that ever were. `wrong` is the share of all shapes published as "
    f"calibrated whose RMSE is over {WRONG_SIGMAS:g} times their rms `sigma_m`. A target is met if "
    f"every draw ends calibrated within it, at most {MOST_WRONG_SHARE:.0%} of shapes are wrong, "
    "and any limit on interference is kept. Where the target is `not wrong`, a draw may end held. "
    "`shape` is the RMSE after the best shift and turn, and `peaks within 2 sigma` the share of "
    "all peaks within two `bearing_sigma_deg` of a source."
)
_RECORDINGS = (
    "Neither is from hydrophones. `yellowknife` is an earthquake on an L of 13 seismometers. "
    "`meeting-ring` is speech on an S-shaped chain through a ring of 8 microphones; its draws are "
    "the chain's 8 turns round the ring, and its target is for their median. Each chain has three "
    "references, and goes through `boge process` as files."
)
Scores = dict[str, list[Score]]


def run(bench: Bench) -> Iterator[Table]:
    """The scenes and recordings that were asked for, or all of them."""
    known = [*TARGETS, *DATASETS]
    for name in bench.scenes:
        if name not in known:
            raise InputError(f"there is no scene {name!r}; choose from {', '.join(known)}")
    chosen = [name for name in known if name in (bench.scenes or known)]
    simulated = {
        name: bench.map(
            partial(score_scene, name, seconds=bench.seconds), bench.seeds(_DRAWS), f"sea: {name}"
        )
        for name in chosen
        if name in TARGETS
    }
    measured = {
        name: bench.map(
            partial(score_recording, name, data_dir=bench.data_dir),
            range(DATASETS[name].draws)[: bench.trial_count],
            f"sea: {name}",
        )
        for name in chosen
        if name in DATASETS and bench.data_dir and (bench.data_dir / name).is_dir()
    }
    tables = [*_simulated_tables(simulated), *_measured_tables(chosen, measured)]
    yield from (table for table in tables if table.rows)


def score_scene(name: str, seed: int, seconds: float | None = None) -> Score:
    """Draw a simulated scene, run it and score it."""
    scenario, config = draw_scene(name, seed, seconds)
    return scoring.score(published(scenario, config), scenario.truth, scenario.sample_rate_hz)


def score_recording(name: str, draw: int, data_dir: Path) -> Score:
    """Process one chain of a real recording, and score it."""
    with TemporaryDirectory(prefix="boge-sea-") as work:
        chain = DATASETS[name].chain(data_dir / name, draw, Path(work))
        truth = Truth(chain.positions_m, np.zeros((0, 3)))
        return scoring.score(processed(chain, Path(work)), lambda _: truth, chain.sample_rate_hz)


def _simulated_tables(scores: Scores) -> Iterator[Table]:
    rows = {
        name: {"scene": name, **scoring.summary(s, TARGETS[name])} for name, s in scores.items()
    }
    heard = [name for name in scores if TARGETS[name].rmse_m is not None]
    every = [each for draws in scores.values() for each in draws]
    wrong, shapes = sum(e.wrong_shapes for e in every), sum(e.calibrated_shapes for e in every)
    note = f"{_METHOD} Over all the scenes, {wrong:,} of {shapes:,} calibrated shapes were wrong."
    yield Table("Shapes", "simulated", [rows[name] for name in heard], note)
    yield Table(
        "Interference",
        "simulated",
        [row for name in heard for row in _interference(name, scores[name])],
        f"A false contact is a peak more than {GATE_DEG:g}° from every source, and from its mirror "
        "image too if the peak says that it is ambiguous.",
    )
    yield Table(
        "Noise alone",
        "simulated",
        [row for name, row in rows.items() if name not in heard],
        "No shape may be called calibrated, and there may be one contact in a hundred rows.",
    )
    yield Table("Draws that did not end calibrated", "simulated", _reasons(scores))


def _measured_tables(chosen: list[str], scores: Scores) -> Iterator[Table]:
    rows: list[Row] = [
        {"scene": name, **scoring.summary(scores[name], dataset.target)}
        if name in scores
        else {"scene": name, "skipped": f"needs {name} in the directory given by --data"}
        for name, dataset in DATASETS.items()
        if name in chosen
    ]
    yield Table("Real recordings", "measured", rows, _RECORDINGS)
    yield Table("Recordings that did not end calibrated", "measured", _reasons(scores))


def _interference(name: str, scores: list[Score]) -> Iterator[Row]:
    target = TARGETS[name]
    measures = (
        ("false contacts in a row", scoring.false_contacts(scores), target.false_contacts),
        ("most channels excluded", max(each.most_excluded for each in scores), target.excluded),
    )
    for measure, value, limit in measures:
        if limit is not None:
            met = value <= limit
            yield {"scene": name, "measure": measure, "value": value, "limit": limit, "met": met}


def _reasons(scores: Scores) -> list[Row]:
    return [
        {"scene": name, "draws": count, "last status": status, "last reason": reason}
        for name, draws in scores.items()
        for (status, reason), count in scoring.reasons(draws).most_common()
    ]
