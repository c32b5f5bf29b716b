"""What the sensors on the cable, and the sources' own navigation, report."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from boge_service.messages import HeadingFix, Reading, ReferenceFix, SourceFix
from boge_tools.simulator.scenario import Scenario, Sensors
from boge_tools.simulator.sources import Navigation, Source
from boge_tools.simulator.space import bearing_between


def readings(rng: Generator, scenario: Scenario, samples: range) -> Iterator[Reading]:
    """Those that are taken at any of these samples."""
    rate_hz = scenario.sample_rate_hz
    if sensors := scenario.sensors:
        for sample in _every(sensors.interval_s * rate_hz, samples):
            yield from _of_cable(rng, scenario, sensors, sample)
    for source in scenario.sources:
        if source.navigation:
            yield from _of_source(rng, source, source.navigation, samples, rate_hz)


def _every(interval: float, samples: range) -> range:
    step = max(1, round(interval))
    return samples[-samples.start % step :: step]


def _of_cable(
    rng: Generator, scenario: Scenario, sensors: Sensors, sample: int
) -> Iterator[Reading]:
    positions = scenario.cable(sample / scenario.sample_rate_hz)
    for element in sensors.positioned_elements:
        x, y, z = rng.normal(positions[element], sensors.sigma_m).tolist()
        yield ReferenceFix(
            element=element, position_m=(x, y, z), sigma_m=sensors.sigma_m, sample=sample
        )
    for link in sensors.headed_links:
        true_deg = bearing_between(positions[link], positions[link + 1])
        heading_deg = rng.normal(true_deg, sensors.sigma_deg) % 360.0
        yield HeadingFix(
            link=link, heading_deg=heading_deg, sigma_deg=sensors.sigma_deg, sample=sample
        )


def _of_source(
    rng: Generator, source: Source, navigation: Navigation, samples: range, rate_hz: float
) -> Iterator[Reading]:
    due = _every(navigation.interval_s * rate_hz, samples)
    if source.pulses and math.isinf(source.pulses.period_s):
        shot = round(source.pulses.first_s * rate_hz)
        due = range(shot, shot + (shot in samples))
    for sample in due:
        x, y, z = rng.normal(
            source.track(np.array([sample / rate_hz]))[0], navigation.sigma_m
        ).tolist()
        yield SourceFix(
            source=navigation.name, position_m=(x, y, z), sigma_m=navigation.sigma_m, sample=sample
        )
