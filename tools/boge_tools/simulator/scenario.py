"""A whole scene: what the operator declares, and what is really there."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from boge.array import Array
from boge.typing import Floats, Sector
from boge_tools.simulator.background import Ambient, Snaps, Strum
from boge_tools.simulator.boundaries import Bottom
from boge_tools.simulator.cables import Cable
from boge_tools.simulator.channels import Miswiring, Responses
from boge_tools.simulator.faults import Fault
from boge_tools.simulator.medium import Fluctuation
from boge_tools.simulator.sources import Line, Source
from boge_tools.simulator.space import bearing_between


@dataclass(frozen=True)
class Sensors:
    """Position and heading sensors on the cable, all read at one interval."""

    positioned_elements: tuple[int, ...]
    sigma_m: float
    headed_links: tuple[int, ...]
    sigma_deg: float
    interval_s: float = 1.0


@dataclass(frozen=True, eq=False)
class Truth:
    """The scene at one moment."""

    positions_m: Floats
    sources_m: Floats
    """(sources, 3): where each was when it sent the sound that is now reaching the centroid."""

    @property
    def bearings_deg(self) -> list[float]:
        """Of each source, from the centroid."""
        centroid = self.positions_m.mean(axis=0)
        return [bearing_between(centroid, source) for source in self.sources_m]


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The fields up to `wrong_rate_hz` go into the configuration. The service sees no others."""

    array: Array
    sample_rate_hz: float = 10_000.0
    tones_hz: tuple[float, ...] = ()
    sector_deg: Sector | None = None
    broadband_hz: tuple[float, float] | None = None
    declared: Mapping[str, Any] = field(default_factory=dict)
    """More `[array]` keys, or ones that replace what `array` says. They need not be true."""
    wrong_rate_hz: float | None = None
    """What the frames and the configuration say in place of the true `sample_rate_hz`."""

    cable: Cable
    sources: tuple[Source, ...] = ()
    surface: bool = False
    """Whether z = 0 reflects. With a bottom, it does."""
    bottom: Bottom | None = None
    gradient_per_s: float = 0.0
    """How the sound speed grows with depth. At the elements' mean depth it is the array's."""
    fluctuation: Fluctuation | None = None
    ambient: tuple[Ambient, ...] = ()
    """Besides the white noise that every channel has, and that levels refer to."""
    snaps: Snaps | None = None
    strum: Strum | None = None
    hum: tuple[Line, ...] = ()
    faults: tuple[Fault, ...] = ()
    responses: Responses | None = None
    miswiring: Miswiring | None = None
    sensors: Sensors | None = None
    duration_s: float = 60.0
    """Long enough to show what the scene is for. It can be run for any time."""
    seed: int = 0
    """Of the noise."""

    @property
    def stated_rate_hz(self) -> float:
        """The sample rate that the service is told."""
        return self.wrong_rate_hz or self.sample_rate_hz

    @property
    def has_readings(self) -> bool:
        """Whether anything but sound is sent."""
        return bool(self.sensors) or any(source.navigation for source in self.sources)

    def declaring(self, **keys: Any) -> "Scenario":
        """The same scene, with these `[array]` keys in its configuration."""
        return replace(self, declared={**self.declared, **keys})

    def truth(self, sample: int) -> Truth:
        """What is really there at one sample."""
        time_s = sample / self.sample_rate_hz
        positions = self.cable(time_s)
        centroid = positions.mean(axis=0, keepdims=True)
        sent_from = [
            source.track(time_s - source.delays_s(centroid, time_s, self.array.sound_speed_mps))
            for source in self.sources
        ]
        return Truth(positions, np.reshape(sent_from, (-1, 3)))

    def truth_map(self, sample: int) -> dict[str, Any]:
        """The truth as it is stored, and as it is sent to the display."""
        truth = self.truth(sample)
        return {
            "v": 1,
            "end_sample": sample,
            "positions_m": truth.positions_m.round(5).tolist(),
            "bearings_deg": truth.bearings_deg,
        }

    def config(self) -> dict[str, Any]:
        """The `[array]` and `[signal]` tables of a configuration for this scene."""
        links = self.array.link_lengths_m
        lengths = {"spacing_m": links[0]} if len(set(links)) == 1 else {"link_lengths_m": [*links]}
        array = {
            "elements": self.array.elements,
            **lengths,
            "sound_speed_mps": self.array.sound_speed_mps,
            "link_tolerance": np.asarray(self.array.link_tolerance).tolist(),
            "shape": self.array.shape,
            **({} if self.array.motion == "auto" else {"motion": self.array.motion}),
            "references": [
                {"element": r.element, "position_m": list(r.position_m), "sigma_m": r.sigma_m}
                for r in self.array.references
            ],
            **self.declared,
        }
        optional = {
            "tones_hz": self.tones_hz,
            "sector_deg": self.sector_deg,
            "broadband_hz": self.broadband_hz,
        }
        signal = {key: [float(v) for v in values] for key, values in optional.items() if values}
        return {"array": array, "signal": {"sample_rate_hz": self.stated_rate_hz, **signal}}
