"""The paths from a source to the elements: reflected, refracted, and disturbed by the water."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from boge.typing import Floats
from boge_tools.simulator.boundaries import Images
from boge_tools.simulator.medium import PhaseScreen, refracted_s
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.sources import Source
from boge_tools.simulator.waveforms import Gains

# A path 50 dB under the direct one is left out.
_FAINTEST_PATH = 0.003


class Propagation:
    """From one source of a scenario."""

    def __init__(self, rng: Generator, scenario: Scenario, source: Source) -> None:
        self._scenario, self._source = scenario, source
        self._speed_mps = scenario.array.sound_speed_mps
        reflects = scenario.surface or scenario.bottom
        self._images = Images(scenario.bottom, self._speed_mps) if reflects else None
        self._screen = scenario.fluctuation and PhaseScreen(rng, scenario.fluctuation)

    def paths(
        self, before_m: Floats, after_m: Floats, start_s: float, stop_s: float
    ) -> Iterator[tuple[Floats, Floats, Gains]]:
        """For each path: when a frame's first and last sound left the source, and its gain."""
        first, last = self._delays_s(before_m, start_s), self._delays_s(after_m, stop_s)
        gains: Gains = first[0].mean() / first
        if self._images:
            sent_from = self._source.track(start_s - first[0].mean(keepdims=True))
            gains = gains * self._images.reflections(self._images.of(before_m), sent_from)
        if responses := self._scenario.responses:
            first, last = first + responses.delays_s, last + responses.delays_s
            gains = gains * np.exp(1j * np.radians(responses.phases_deg))
        for path in np.flatnonzero(np.abs(gains).max(axis=1) > _FAINTEST_PATH):
            yield start_s - first[path], stop_s - last[path], gains[path]

    def _delays_s(self, positions_m: Floats, time_s: float) -> Floats:
        """(paths, elements)."""
        speed = self._speed_mps
        ends_m = self._images.of(positions_m) if self._images else positions_m
        delays_s = self._source.delays_s(ends_m.reshape(-1, 3), time_s, speed)
        delays_s = delays_s.reshape(-1, len(positions_m))
        if gradient := self._scenario.gradient_per_s:
            source_z = self._source.track(time_s - delays_s[0].mean(keepdims=True))[:, 2:]
            if self._images:
                source_z = self._images.source_heights_m(source_z)
            middle_z = positions_m[:, 2].mean()
            speeds = (speed + gradient * (middle_z - z) for z in (source_z, positions_m[:, 2]))
            delays_s = refracted_s(speed * delays_s, *speeds, gradient_per_s=gradient)
        if self._screen:
            range_m = speed * float(delays_s[0].mean())
            delays_s = delays_s + self._screen.paths_m(positions_m, time_s, range_m) / speed
        return delays_s
