"""Published messages, checked and made small for the page."""

import base64
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

Payload = dict[str, Any]
Positions = Annotated[list[tuple[float, float, float]], Field(min_length=2)]
Spectrum = Annotated[list[Annotated[float, Field(allow_inf_nan=True)]], Field(min_length=1)]

# A level goes to the page as one byte: its depth below the row's top, down to this.
_DEEPEST_DB = 102.0
_POSITION_DECIMALS = 5
_CORRECTION_DECIMALS = {"channel_gains_db": 2, "channel_phases_deg": 1, "channel_delays_s": 8}


class _Message(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Peak(_Message):
    bearing_deg: float
    level_db: float
    snr_db: float | None = Field(None, allow_inf_nan=True)
    ambiguous: bool = False
    track: int | None = None
    tones_hz: list[float] = []
    kinds: list[str] = []
    bearing_sigma_deg: float | None = None
    elevation_deg: float | None = None
    range_m: float | None = None
    source: str | None = None


class _Sound(_Message):
    kind: str
    source: int
    bearing_deg: float
    frequency_hz: float | None = None
    low_hz: float | None = None
    high_hz: float | None = None


class _Reference(_Message):
    element: int
    position_m: tuple[float, float, float]


class _Row(_Message):
    end_sample: int
    time_s: float | None = None
    time_ns: int | None = None
    start_deg: float
    step_deg: float = Field(gt=0)
    music_db: Spectrum
    conventional_db: Spectrum
    mvdr_db: Spectrum | None = None
    broadband_db: Spectrum | None = None
    peaks: list[_Peak]


class _Geometry(_Message):
    end_sample: int
    version: int
    status: str
    reason: str | None = None
    positions_m: Positions
    sigma_m: list[Annotated[float, Field(allow_inf_nan=True)]]
    shape_sigma_m: float | None = Field(None, allow_inf_nan=True)
    shape_gain_db: float | None = None
    shape_loss_db: float | None = None
    gain_frequency_hz: float | None = None
    channel_gains_db: list[float] = []
    channel_phases_deg: list[float] = []
    channel_delays_s: list[float] = []
    excluded: list[int] = []
    tones_hz: list[float] = []
    sounds: list[_Sound] = []
    ambiguous: bool = False
    references: list[_Reference] = []
    rejected_references: list[int] = []


class _Status(_Message):
    feed: dict[str, Any]
    stages: dict[str, dict[str, Any]]


class _Truth(_Message):
    end_sample: int
    positions_m: Positions
    bearings_deg: list[float]


def row_payload(body: Payload) -> Payload:
    """A `bearings` message, with each spectrum as one byte a bearing."""
    row = _Row.model_validate(body)
    spectra = {
        "music": row.music_db,
        "conventional": row.conventional_db,
        "mvdr": row.mvdr_db,
        "broadband": row.broadband_db,
    }
    return {
        **row.model_dump(include={"end_sample", "time_s", "start_deg", "step_deg", "peaks"}),
        "unix_s": None if row.time_ns is None else row.time_ns / 1e9,
        "spectra": {name: _packed(levels) for name, levels in spectra.items() if levels},
    }


def geometry_payload(body: Payload) -> Payload:
    """A `geometry` message, with its numbers rounded."""
    geometry = _Geometry.model_validate(body)
    if len(geometry.sigma_m) != len(geometry.positions_m):
        raise ValueError("sigma_m and positions_m differ in length")
    corrections = {key: getattr(geometry, key) for key in _CORRECTION_DECIMALS}
    return {
        **geometry.model_dump(exclude={"positions_m", "sigma_m", *corrections}),
        # Most arrays have none, and then no zeros are sent.
        **{
            key: np.round(values, _CORRECTION_DECIMALS[key]).tolist() if any(values) else []
            for key, values in corrections.items()
        },
        "positions_m": _rounded(geometry.positions_m),
        "sigma_m": _rounded(geometry.sigma_m),
    }


def status_payload(body: Payload) -> Payload:
    """A `status` message."""
    return _Status.model_validate(body).model_dump()


def truth_payload(body: Payload) -> Payload:
    """The simulator's `truth` message."""
    truth = _Truth.model_validate(body)
    return {
        "end_sample": truth.end_sample,
        "positions_m": _rounded(truth.positions_m),
        "bearings_deg": truth.bearings_deg,
    }


def _rounded(metres: list[Any]) -> Any:
    return np.round(metres, _POSITION_DECIMALS).tolist()


def _packed(levels_db: list[float]) -> Payload:
    levels = np.array(levels_db)
    known = np.isfinite(levels)
    top = float(levels[known].max()) if known.any() else 0.0
    depth = np.minimum(np.where(known, top - levels, _DEEPEST_DB), _DEEPEST_DB)
    step = max(float(depth.max()), 1.0) / 255
    return {
        "top_db": top,
        "step_db": step,
        "background_db": top - float(np.median(depth)),
        "depths": base64.b64encode(np.rint(depth / step).astype(np.uint8).tobytes()).decode(),
    }
