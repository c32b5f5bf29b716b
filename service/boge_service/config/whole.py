"""The whole configuration, and the rules that span its sections."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ValidationInfo, model_validator

from boge_service.config.array import ArraySection
from boge_service.config.array_keys import ArrayKeys
from boge_service.config.navigation import NavigationSection
from boge_service.config.network import (
    DisplaySection,
    MetricsSection,
    PublishSection,
    SecuritySection,
    StagesSection,
)
from boge_service.config.section import Section
from boge_service.config.sections import CalibrationSection, IngestSection, SignalSection

_PAPER_REFERENCES = 3


def _resolved(keys: Any, info: ValidationInfo) -> ArraySection:
    if isinstance(keys, ArraySection):
        return keys
    return ArrayKeys.model_validate(keys, context=info.context).resolve()


class Config(Section):
    """One TOML file. Each attribute is the section of that name."""

    array: Annotated[ArraySection, BeforeValidator(_resolved)]
    signal: SignalSection = SignalSection()
    calibration: CalibrationSection = CalibrationSection()
    ingest: IngestSection = IngestSection()
    navigation: NavigationSection = NavigationSection()
    publish: PublishSection = PublishSection()
    metrics: MetricsSection = MetricsSection()
    display: DisplaySection = DisplaySection()
    stages: StagesSection = StagesSection()
    security: SecuritySection = SecuritySection()

    @property
    def input_channels(self) -> int:
        """The channels in each time step of an input that does not state them."""
        channels = self.array.channels
        return self.ingest.channels or (max(channels) + 1 if channels else self.array.elements)

    def channel_mismatch(self, channels: int) -> str:
        """Why input with this many channels does not fit; empty if it does."""
        if self.ingest.channels not in (None, channels):
            return (
                f"the input has {channels} channels, but ingest.channels is {self.input_channels}"
            )
        return self._map_mismatch(channels, f"the input has {channels} channels")

    def _map_mismatch(self, channels: int, lead: str) -> str:
        mapped, elements = self.array.channels, self.array.elements
        if mapped is None and channels != elements:
            fix = "; say which to use with array.channels" if channels > elements else ""
            return f"{lead}, but the array has {elements} elements{fix}"
        if mapped is not None and max(mapped) >= channels:
            return f"{lead}, but array.channels uses channel {max(mapped)}, counting from 0"
        if self.array.channel_base_in_doubt and channels > elements:
            return (
                f"{lead}, so the channels in array.file could count from 0 or from 1; set "
                "array.first_channel to the number of the input's first channel"
            )
        return ""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        references = len(self.array.references)
        if self.calibration.method == "paper" and references < _PAPER_REFERENCES:
            raise ValueError(
                f'calibration.method "paper" needs at least {_PAPER_REFERENCES} references, and '
                f'array.references has {references}; add one, or use method = "joint"'
            )
        if self.calibration.method == "paper" and self.array.motion == "fixed":
            raise ValueError(
                'calibration.method "paper" does not add up evidence, which array.motion "fixed" '
                'asks for; use method = "joint", or motion = "auto"'
            )
        if self.ingest.format == "gnuradio" and self.signal.sample_rate_hz is None:
            raise ValueError(
                'signal.sample_rate_hz is missing; a "gnuradio" feed does not state its rate, so '
                "add it under [signal], as in sample_rate_hz = 10000"
            )
        if self.ingest.endpoint == self.publish.endpoint:
            raise ValueError(
                f"ingest.endpoint and publish.endpoint are both {self.ingest.endpoint}; give the "
                "sender's address to the first, and another port to the second"
            )
        if self.navigation.listen and self.array.origin is None:
            raise ValueError(
                "array.origin is missing; navigation.listen gives latitudes and longitudes, so "
                "say where x = y = 0 is, as in origin = { latitude = 32.65, longitude = -117.36 }"
            )
        if self.navigation.element >= self.array.elements:
            raise ValueError(
                f"navigation.element is {self.navigation.element}, but the elements count from 0 "
                f"to {self.array.elements - 1}"
            )
        stated = self.ingest.channels
        if stated and (problem := self._map_mismatch(stated, f"ingest.channels is {stated}")):
            raise ValueError(problem)
        return self
