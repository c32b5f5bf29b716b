"""Scores the published bearing rows, and the geometry that each used, against the truth."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from boge.typing import Floats
from boge_service.config import config_from_dict
from boge_service.pipeline import Pipeline
from boge_tools.simulator.scenario import Scenario, Truth
from boge_tools.simulator.simulation import Simulation
from boge_tools.simulator.space import off_bearing_deg, rmse_m

Body = Mapping[str, Any]

# A peak farther than this from a source is not that source.
GATE_DEG = 3.0
_GEOMETRIES_KEPT = 32


@dataclass(frozen=True, eq=False)
class ScoredRow:
    """One row, the geometry that it used, and the truth at its `end_sample`."""

    time_s: float
    row: Body
    geometry: Body
    truth: Truth

    @property
    def rmse_m(self) -> float:
        """Of the geometry."""
        return rmse_m(self.geometry["positions_m"], self.truth.positions_m)

    @property
    def sigma_m(self) -> float:
        """The rms of the geometry's `sigma_m`."""
        return float(np.sqrt(np.mean(np.square(self.geometry["sigma_m"]))))

    @property
    def bearings_deg(self) -> Floats:
        """The bearing of each value in the row."""
        steps = np.arange(len(self.row["conventional_db"]))
        return np.asarray(self.row["start_deg"] + self.row["step_deg"] * steps)

    def bearing_error_deg(self, source: int) -> float:
        """From a source to the nearest peak. 180° if the row has none."""
        return float(self._peak_errors_deg(source).min(initial=180.0))

    def track(self, source: int) -> int | None:
        """The track number of the peak on a source, if there is one."""
        if self.bearing_error_deg(source) > GATE_DEG:
            return None
        return int(self.row["peaks"][self._peak_errors_deg(source).argmin()]["track"])

    def _peak_errors_deg(self, source: int) -> Floats:
        peaks_deg = [peak["bearing_deg"] for peak in self.row["peaks"]]
        return off_bearing_deg(peaks_deg, self.truth.bearings_deg[source])


class Scorer:
    """Pairs rows with geometries as a subscriber would, in constant memory."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._geometries: dict[int, Body] = {}

    def take(self, topic: str, body: Body) -> ScoredRow | None:
        """Note a published message. Gives a score if it is a row whose geometry has been seen."""
        if topic == "geometry":
            self._geometries[body["version"]] = body
            if len(self._geometries) > _GEOMETRIES_KEPT:
                del self._geometries[next(iter(self._geometries))]
        if topic != "bearings" or body["geometry_version"] not in self._geometries:
            return None
        return ScoredRow(
            time_s=body["end_sample"] / self._scenario.sample_rate_hz,
            row=body,
            geometry=self._geometries[body["geometry_version"]],
            truth=self._scenario.truth(body["end_sample"]),
        )


def follow(
    scenario: Scenario, seconds: float | None = None, method: str = "joint"
) -> list[ScoredRow]:
    """Run a scene through the pipeline, which sees only its configuration and its messages."""
    pipeline = Pipeline(config_from_dict(scenario.config() | {"calibration": {"method": method}}))
    scorer = Scorer(scenario)
    scorer.take("geometry", pipeline.current_geometry().body)
    return [
        scored
        for message in Simulation(scenario).messages(seconds)
        for output in pipeline.feed(message)
        if (scored := scorer.take(output.topic, output.body))
    ]
