"""Turns a scenario into the messages that an acquisition system would send."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from boge.typing import Floats
from boge_service.messages import Frame, Reading
from boge_tools.simulator.background import AmbientNoise, SnapNoise
from boge_tools.simulator.propagation import Propagation
from boge_tools.simulator.readings import readings
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.space import link_lengths_m
from boge_tools.simulator.waveforms import Samples, ToneWave, WhiteNoise, waves_of

NOISE_RMS = 0.01
"""Of every channel, so that a recording stays within an audio file's full scale."""


class Simulation:
    """One run of a scenario, in constant memory.

    The delay from each source to each element is solved at the edges of every frame and taken as
    linear between them. Doppler shifts and curved wavefronts follow from that alone.
    """

    def __init__(self, scenario: Scenario, frame_s: float = 0.05) -> None:
        self.scenario = scenario
        self.frame_samples = max(1, round(frame_s * scenario.sample_rate_hz))
        # Not the stream that drew the scene from the same seed; and the fastest generator.
        rng = self._rng = np.random.Generator(np.random.SFC64(scenario.seed))
        rate_hz, elements = scenario.sample_rate_hz, scenario.array.elements
        speed = scenario.array.sound_speed_mps
        self._waves = [waves_of(rng, source, rate_hz) for source in scenario.sources]
        self._noise = WhiteNoise(rng, elements)
        self._hum = [ToneWave(rng, line) for line in scenario.hum]
        self._hum_gains = rng.uniform(0.8, 1.2, elements).astype(np.float32)
        # Streams of their own, so that adding one leaves the rest of a scene's sound as it was.
        snap_rng, strum_rng, *ambient_rngs = rng.spawn(2 + len(scenario.ambient))
        (water_rng,) = rng.spawn(1)
        self._propagations = [Propagation(water_rng, scenario, each) for each in scenario.sources]
        self._background: list[AmbientNoise | SnapNoise] = [
            AmbientNoise(own_rng, ambient, scenario.cable(0.0), rate_hz, speed)
            for own_rng, ambient in zip(ambient_rngs, scenario.ambient, strict=True)
        ]
        if scenario.snaps:
            self._background.append(SnapNoise(snap_rng, scenario.snaps, elements, rate_hz))
        self._strum: list[tuple[ToneWave, Floats]] = []
        if strum := scenario.strum:
            delays_s = np.cumsum([0.0, *link_lengths_m(scenario.cable(0.0))]) / strum.speed_mps
            self._strum = [(ToneWave(strum_rng, line), delays_s) for line in strum.lines]

    def messages(self, seconds: float | None = None) -> Iterator[Frame | Reading]:
        """Frames and sensor readings in order, for `seconds` or the scenario's own duration.

        `math.inf` goes on for ever. A reading comes just before the frame that holds its sample.
        """
        rate_hz = self.scenario.sample_rate_hz
        total = (self.scenario.duration_s if seconds is None else seconds) * rate_hz
        end = round(total) if math.isfinite(total) else math.inf
        for first in itertools.takewhile(lambda n: n < end, itertools.count(0, self.frame_samples)):
            count = int(min(self.frame_samples, end - first))
            yield from readings(self._rng, self.scenario, range(first, first + count))
            samples = self._samples(first / rate_hz, (first + count) / rate_hz, count)
            yield Frame(
                first_sample=first, samples=samples, sample_rate_hz=self.scenario.stated_rate_hz
            )

    def _samples(self, start_s: float, stop_s: float, count: int) -> Samples:
        samples = self._noise.draw(count)
        self._add_sources(samples, start_s, stop_s)
        for noise in self._background:
            samples += noise.draw(count)
        for wave, delays_s in self._strum:
            samples += wave.between(
                start_s - delays_s, stop_s - delays_s, count, np.full(1, wave.rms)
            )
        for wave in self._hum:
            hum = wave.between(np.array([start_s]), np.array([stop_s]), count, np.ones(1))
            samples += hum * (np.float32(wave.rms) * self._hum_gains)
        samples *= np.float32(NOISE_RMS)
        if responses := self.scenario.responses:
            samples *= np.asarray(10 ** (responses.gains_db / 20), np.float32)
        for fault in self.scenario.faults:
            if fault.is_active(start_s):
                channel = samples[:, fault.element]
                channel[:] = fault.spoil(self._rng, channel, NOISE_RMS)
        if (wiring := self.scenario.miswiring) and start_s >= wiring.start_s:
            return samples.take(wiring.elements, axis=1)
        return samples

    def _add_sources(self, samples: Samples, start_s: float, stop_s: float) -> None:
        before, after = self.scenario.cable(start_s), self.scenario.cable(stop_s)
        sources = zip(self.scenario.sources, self._waves, self._propagations, strict=True)
        for source, waves, propagation in sources:
            if not source.is_heard(start_s):
                continue
            for first, last, gains in propagation.paths(before, after, start_s, stop_s):
                for wave in waves:
                    heard = wave.between(first, last, len(samples), wave.rms * gains)
                    if heard is not None:
                        samples += heard
