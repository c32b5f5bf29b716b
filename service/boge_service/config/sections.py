"""The [signal], [calibration] and [ingest] sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from boge_service.config.network import Endpoint
from boge_service.config.section import Index, Number, Positive, RelativePath, Section

MAX_CHANNELS = 65_536
MAX_SAMPLE_RATE_HZ = 1e8
MAX_TONES = 64
RATE_TOLERANCE = 1e-4
"""Sample rates this close are one rate, differently rounded."""

SampleType = Literal["int16", "int32", "float32", "float64"]


class SignalSection(Section):
    """What to listen for."""

    sample_rate_hz: Annotated[Number, Field(ge=1, le=MAX_SAMPLE_RATE_HZ)] | None = None
    tones_hz: Annotated[tuple[Positive, ...], Field(max_length=MAX_TONES)] = ()
    """Empty when lines are to be found automatically."""
    sector_deg: tuple[Number, Number] | None = None
    broadband_hz: tuple[Positive, Positive] | None = None
    mvdr: bool = False
    false_alarm_rate: Annotated[Number, Field(gt=0, lt=1)] = 0.001

    @field_validator("tones_hz")
    @classmethod
    def _distinct(cls, tones_hz: tuple[float, ...]) -> tuple[float, ...]:
        for tone in tones_hz:
            if tones_hz.count(tone) > 1:
                raise ValueError(f"lists {tone:g} Hz twice; remove one")
        return tones_hz

    @field_validator("sector_deg")
    @classmethod
    def _bearings(cls, sector: tuple[float, float] | None) -> tuple[float, float] | None:
        if sector and max(map(abs, sector)) > 360:
            raise ValueError("give bearings from 0 to 360, clockwise from north, as in [300, 60]")
        if sector and sector[0] == sector[1]:
            raise ValueError("has no width; give [from, to] clockwise, or leave it out")
        return sector

    @field_validator("broadband_hz")
    @classmethod
    def _rising(cls, band: tuple[float, float] | None) -> tuple[float, float] | None:
        if band and band[0] >= band[1]:
            raise ValueError(f"must be [low, high]; got [{band[0]:g}, {band[1]:g}]")
        return band

    @model_validator(mode="after")
    def _audible(self) -> Self:
        if self.sample_rate_hz and (problem := self.beyond_nyquist(self.sample_rate_hz)):
            raise ValueError(problem)
        return self

    def beyond_nyquist(self, sample_rate_hz: float) -> str:
        """Why input at this rate cannot hold the configured frequencies; empty if it can."""
        nyquist_hz = sample_rate_hz / 2
        limit = f"half the sample rate of {sample_rate_hz:g} Hz; lower it or correct the rate"
        if self.tones_hz and max(self.tones_hz) >= nyquist_hz:
            return f"signal.tones_hz: {max(self.tones_hz):g} Hz is not below {limit}"
        if self.broadband_hz and self.broadband_hz[1] > nyquist_hz:
            return f"signal.broadband_hz: {self.broadband_hz[1]:g} Hz is above {limit}"
        return ""


class CalibrationSection(Section):
    """How the shape is estimated."""

    method: Literal["joint", "paper"] = "joint"
    period_s: Positive = 2.0
    overlap: Annotated[Number, Field(gt=0, le=0.9)] = 0.3
    state_dir: RelativePath | None = None


class IngestSection(Section):
    """Where the samples come from."""

    endpoint: Endpoint = "tcp://127.0.0.1:5555"
    socket: Literal["sub", "pull"] = "sub"
    bind: bool = False
    format: Literal["boge", "gnuradio", "gnuradio-tags", "optodas"] = "boge"
    dtype: SampleType | None = None
    """For input that does not state it. GNU Radio feeds are float32 without it."""
    channels: Annotated[Index, Field(ge=1, le=MAX_CHANNELS)] | None = None
    """How many channels the input carries, if more than the channel map shows."""
