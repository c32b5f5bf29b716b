"""How good a shape's beams are: lobe width, noise floor and array gain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from boge.estimation.online.records import Arrival
from boge.typing import Floats
from boge_service.config import Config
from boge_service.messages import Frame, Geometry, Output, Reading, Window
from boge_service.metrics.meter import Meter
from boge_service.stages.ingest import IngestStage
from boge_service.stages.nominal import nominal_geometry
from boge_service.stages.publisher import PublisherStage
from boge_service.stages.subspace import SubspaceStage
from boge_tools.bench.harness.results import Row
from boge_tools.bench.tracking.rows import GATE_DEG, Body
from boge_tools.simulator.scenario import Scenario, Truth
from boge_tools.simulator.shapes import turned
from boge_tools.simulator.snapshots import free_field

_HALF_POWER = 0.5
_INTERPOLATION = 16
_TRIAL_BEARINGS = 61


@dataclass(frozen=True)
class Lobe:
    """The sharpness of one spectrum."""

    width_deg: float
    """All the bearings within 3 dB of the peak, so that a split lobe counts in full."""
    floor_db: float
    """The median level, relative to the peak."""


def lobe(spectrum_db: Sequence[float], step_deg: float) -> Lobe:
    """Measure a spectrum, taking its power as linear between bearings."""
    levels_db = np.subtract(spectrum_db, max(spectrum_db))
    coarse = np.arange(len(levels_db))
    fine = np.interp(np.arange(0, coarse[-1], 1 / _INTERPOLATION), coarse, 10 ** (levels_db / 10))
    width_deg = np.count_nonzero(fine >= _HALF_POWER) * step_deg / _INTERPOLATION
    return Lobe(width_deg, float(np.median(levels_db)))


def sharpness(rows: Sequence[Body]) -> Row:
    """The median lobe width and noise floor of both spectra in these rows."""
    summary = {}
    for name, key in (("MUSIC", "music_db"), ("conventional", "conventional_db")):
        lobes = [lobe(row[key], row["step_deg"]) for row in rows]
        summary[f"{name} main-lobe width (°)"] = np.median([each.width_deg for each in lobes])
        summary[f"{name} noise floor (dB)"] = np.median([each.floor_db for each in lobes])
    return summary


class Uncalibrated:
    """The pipeline without its calibration stage: rows from the nominal shape.

    They are focused at the first source's true range, so that the shape alone makes the difference.
    """

    def __init__(self, config: Config, scenario: Scenario) -> None:
        self._scenario, self._nominal = scenario, nominal_geometry(config)
        meter = Meter()
        self._ingest = IngestStage(config, meter)
        self._subspace = SubspaceStage(config, meter)
        self._publisher = PublisherStage(config, meter)

    def warm_up(self) -> None:
        """Load the kernels."""
        self._subspace.warm_up()
        self._publisher.warm_up()

    def feed(self, message: Frame | Reading) -> list[Body]:
        """The rows that one message completes."""
        return [
            output.body
            for block in self._ingest.handle(message)
            for window in self._subspace.handle(block)
            for each in (self._focused(window), window)
            for output in self._publisher.handle(each)
            if isinstance(output, Output) and output.topic == "bearings"
        ]

    def _focused(self, window: Window) -> Geometry:
        truth, speed_mps = (
            self._scenario.truth(window.end_sample),
            self._scenario.array.sound_speed_mps,
        )
        range_m = float(np.linalg.norm(truth.sources_m[0] - truth.positions_m.mean(axis=0)))
        focus = (
            Arrival(
                sound=tone.line,
                source=0,
                bearing_deg=truth.bearings_deg[0],
                inverse_range_per_m=1 / range_m,
                phase_speed_mps=speed_mps,
            )
            for tone in window.tones
        )
        self._nominal = replace(
            self._nominal, version=self._nominal.version + 1, focus=tuple(focus)
        )
        return self._nominal


def array_gain_db(
    assumed_m: Floats, truth: Truth, source: int, frequency_hz: float, sound_speed_mps: float
) -> float:
    """The gain against white noise of the best beam near a source, steered by an assumed shape.

    Every shape is focused at the true range, so that the shape alone makes the difference.
    """
    heard = free_field(truth.positions_m, truth.sources_m[source], frequency_hz, sound_speed_mps)
    offset = truth.sources_m[source] - truth.positions_m.mean(axis=0)
    up = np.array([0.0, 0.0, 1.0])
    aims = [turned(offset, up, turn) for turn in np.linspace(-GATE_DEG, GATE_DEG, _TRIAL_BEARINGS)]
    centre = assumed_m.mean(axis=0)
    beams = np.array(
        [free_field(assumed_m, centre + a, frequency_hz, sound_speed_mps) for a in aims]
    )
    return float(10 * np.log10(np.max(np.abs(beams.conj() @ heard) ** 2) / len(heard)))
