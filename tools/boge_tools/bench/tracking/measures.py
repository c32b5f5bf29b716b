"""What is measured in each scenario, and the limit that it should keep."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from boge_tools.bench.tracking.beams import array_gain_db
from boge_tools.bench.tracking.rows import GATE_DEG, ScoredRow
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.space import off_bearing_deg

Rows = Sequence[ScoredRow]

SETTLING_S = 15.0
# How long the service may take to notice that something has changed.
_NOTICE_S = 5.0


@dataclass(frozen=True)
class Measure:
    """One figure from one run."""

    name: str
    value: float
    at_most: float | None = None

    @property
    def met(self) -> bool:
        """Whether it keeps its limit. A figure that could not be taken does not."""
        return self.value <= (math.inf if self.at_most is None else self.at_most)


def between(rows: Rows, start_s: float, stop_s: float = math.inf) -> Rows:
    """The rows that end in a spell."""
    return [row for row in rows if start_s <= row.time_s < stop_s]


def shape_measures(rows: Rows, at_most_m: float | None, when: str = "") -> Iterator[Measure]:
    """The error of the geometry that the rows used, and how well its sigma told it."""
    yield Measure(f"mean RMSE{when} (m)", _mean([row.rmse_m for row in rows]), at_most_m)
    ratios = [row.rmse_m / row.sigma_m for row in rows]
    yield Measure(f"median error / sigma{when}", _percentile(ratios, 50))


def contact_measures(
    scenario: Scenario, rows: Rows, at_most_deg: float | None
) -> Iterator[Measure]:
    """Bearing errors and track numbers, wherever a source is heard and is apart from the others."""
    for source in range(len(scenario.sources)):
        clear = [row for row in rows if _is_scorable(scenario, row, source)]
        errors = [row.bearing_error_deg(source) for row in clear]
        tracks = {row.track(source) for row in clear} - {None}
        name = f"source {source}"
        yield Measure(f"{name}: p95 bearing error (°)", _percentile(errors, 95), at_most_deg)
        yield Measure(f"{name}: track numbers", len(tracks) or math.nan, 1)


def _ships(scenario: Scenario, rows: Rows) -> Iterator[Measure]:
    settled = between(rows, SETTLING_S)
    yield from shape_measures(settled, 0.1)
    yield from contact_measures(scenario, settled, 0.6)
    yield _misjudged_channels(scenario, settled, "")


def _sway(scenario: Scenario, rows: Rows) -> Iterator[Measure]:
    yield from shape_measures(between(rows, _NOTICE_S), 0.07, f" from {_NOTICE_S:g} s")
    yield Measure("mean RMSE with the cold start (m)", _mean([row.rmse_m for row in rows]))
    yield from contact_measures(scenario, between(rows, SETTLING_S), None)


def _tow(scenario: Scenario, rows: Rows) -> Iterator[Measure]:
    settled = between(rows, SETTLING_S)
    yield from shape_measures(settled, None)
    yield from contact_measures(scenario, settled, None)
    lost = [row.track(source) is None for row in settled for source in range(len(scenario.sources))]
    yield Measure(f"share of contacts with no peak within {GATE_DEG:g}°", _mean(lost), 0.0)
    yield from _gains(scenario, settled[::10])


def _lake(scenario: Scenario, rows: Rows) -> Iterator[Measure]:
    settled = between(rows, SETTLING_S)
    yield from shape_measures(settled, None)
    yield from contact_measures(scenario, settled, None)
    yield from _gains(scenario, settled[::10])


def _hum(scenario: Scenario, rows: Rows) -> Iterator[Measure]:
    yield Measure("share of rows calibrated", _share(rows, "calibrated"), 0.0)


def _noise(scenario: Scenario, rows: Rows) -> Iterator[Measure]:
    yield from _hum(scenario, rows)
    yield Measure("share of rows with a peak", _mean([bool(r.row["peaks"]) for r in rows]), 0.01)


def _two_contacts(scenario: Scenario, rows: Rows) -> Iterator[Measure]:
    settled = between(rows, SETTLING_S)
    yield from shape_measures(settled, 0.1)
    yield from contact_measures(scenario, settled, 0.6)


def _jump(scenario: Scenario, rows: Rows) -> Iterator[Measure]:
    start_s, stop_s = scenario.sources[0].silences_s[0]
    silent = between(rows, start_s + _NOTICE_S, stop_s)
    yield Measure("share of rows not held in silence", 1 - _share(silent, "held"), 0.0)
    yield from shape_measures(between(rows, scenario.duration_s - 15), 0.1, " from 10 s after")


def _faults(scenario: Scenario, rows: Rows) -> Iterator[Measure]:
    fault = scenario.faults[0]
    yield from shape_measures(between(rows, fault.start_s), 0.1)
    spell = between(rows, fault.start_s + _NOTICE_S, fault.stop_s)
    yield _misjudged_channels(scenario, spell, " while bad")
    yield _misjudged_channels(scenario, between(rows, fault.stop_s + SETTLING_S), " afterwards")


def _broadband(scenario: Scenario, rows: Rows) -> Iterator[Measure]:
    errors = []
    for row in between(rows, SETTLING_S):
        tonal, noisy = (off_bearing_deg(row.bearings_deg, b) for b in row.truth.bearings_deg)
        levels = np.where(tonal > 2 * GATE_DEG, row.row["broadband_db"], -np.inf)
        errors.append(float(noisy[levels.argmax()]))
    yield Measure("p95 error of the broadband maximum (°)", _percentile(errors, 95), 0.6)


MEASURES: dict[str, Callable[[Scenario, Rows], Iterator[Measure]]] = {
    "ships": _ships,
    "sway": _sway,
    "tow": _tow,
    "noise": _noise,
    "hum": _hum,
    "lake": _lake,
    "current": _lake,
    "one-bin": _two_contacts,
    "crossing": _two_contacts,
    "jump": _jump,
    "faults": _faults,
    "broadband": _broadband,
}
"""By the name of the scenario."""


def _gains(scenario: Scenario, rows: Rows) -> Iterator[Measure]:
    tone_hz, speed = scenario.sources[0].lines[0].frequency_hz, scenario.array.sound_speed_mps
    gains: dict[str, list[float]] = {"straight line": [], "calibrated": [], "true shape": []}
    for row in rows:
        true = row.truth.positions_m
        assumed = np.linspace(true[0], true[-1], len(true)), row.geometry["positions_m"], true
        for values, shape in zip(gains.values(), assumed, strict=True):
            values.append(array_gain_db(np.array(shape), row.truth, 0, tone_hz, speed))
    for name, values in gains.items():
        yield Measure(f"mean array gain, {name} (dB)", _mean(values))


def _misjudged_channels(scenario: Scenario, rows: Rows, when: str) -> Measure:
    """A reversed channel may be either flipped or left out, so it counts neither way."""
    counts = []
    for row in rows:
        active = [fault for fault in scenario.faults if fault.is_active(row.time_s)]
        wrong = set(row.geometry["excluded"]) ^ {fault.element for fault in active}
        counts.append(len(wrong - {fault.element for fault in active if fault.kind == "reversed"}))
    return Measure(f"most channels misjudged{when}", max(counts, default=math.nan), 0)


def _is_scorable(scenario: Scenario, row: ScoredRow, source: int) -> bool:
    silences_s = scenario.sources[source].silences_s
    if any(start <= row.time_s < stop + _NOTICE_S for start, stop in silences_s):
        return False
    bearings = row.truth.bearings_deg
    return int(np.sum(off_bearing_deg(bearings, bearings[source]) < 2 * GATE_DEG)) == 1


def _share(rows: Rows, status: str) -> float:
    return _mean([row.geometry["status"] == status for row in rows])


def _mean(values: Sequence[float]) -> float:
    return float(np.mean(values)) if values else math.nan


def _percentile(values: Sequence[float], percent: float) -> float:
    return float(np.percentile(values, percent)) if values else math.nan
