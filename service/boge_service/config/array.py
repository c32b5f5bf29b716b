"""The [array] section, once its links, references and channels are all known."""

import math
from collections import Counter
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from boge.array import DEFAULT_DEPTH_SIGMA_M, Array, Motion, Reference, Shape
from boge.errors import InputError
from boge_service.config.geodesy import Origin
from boge_service.config.section import MAX_DISTANCE_M, Index, Number, Positive, Section
from boge_service.config.sections import MAX_CHANNELS

DEFAULT_SIGMA_M = 0.01
MIN_WORKING_ELEMENTS = 3


def _level_if_two(position: Any) -> Any:
    position = position.tolist() if hasattr(position, "tolist") else position
    if not isinstance(position, list | tuple) or len(position) not in (2, 3):
        raise ValueError(f"must be [x, y] or [x, y, z], in metres; got {position!r:.60}")
    return (*position, 0.0)[:3]


def _none_if_nan(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value


_Coordinate = Annotated[Number, Field(ge=-MAX_DISTANCE_M, le=MAX_DISTANCE_M)]
Position = Annotated[tuple[_Coordinate, _Coordinate, _Coordinate], BeforeValidator(_level_if_two)]
DepthOrUnknown = Annotated[_Coordinate | None, BeforeValidator(_none_if_nan)]
Length = Annotated[Positive, Field(le=MAX_DISTANCE_M)]
Sigma = Annotated[Number, Field(ge=0, le=MAX_DISTANCE_M)]


class ReferenceSection(Section):
    """An element of known position."""

    element: Index
    position_m: Position
    sigma_m: Sigma = DEFAULT_SIGMA_M


class ArraySection(Section):
    """The cable and its wiring, however the user described them."""

    elements: int
    link_lengths_m: tuple[Length, ...]
    sound_speed_mps: float
    link_tolerance: float | tuple[float, ...]
    shape: Shape
    motion: Motion = "auto"
    depths_m: tuple[DepthOrUnknown, ...] | None = None
    depth_sigma_m: float | tuple[float, ...] = DEFAULT_DEPTH_SIGMA_M
    channel_delays_s: tuple[float, ...] | None = None
    channel_gains_db: tuple[float, ...] | None = None
    channel_phases_deg: tuple[float, ...] | None = None
    excluded: tuple[int, ...]
    channels: tuple[int, ...] | None
    """The input channel of each element. None if the input is the elements, in order."""
    channel_base_in_doubt: bool = Field(default=False, exclude=True)
    """See `ElementTable`."""
    references: tuple[ReferenceSection, ...]
    origin: Origin | None = None
    """As configured, or else as an element table in degrees gave it."""
    notes: tuple[str, ...] = Field(default=(), exclude=True)
    """How an element table was understood, for `boge check`."""

    @cached_property
    def model(self) -> Array:
        """The array as the library takes it."""
        return Array(
            self.link_lengths_m,
            [Reference(each.element, each.position_m, each.sigma_m) for each in self.references],
            self.sound_speed_mps,
            self.link_tolerance,
            self.shape,
            self.motion,
            None
            if self.depths_m is None
            else [math.nan if d is None else d for d in self.depths_m],
            self.depth_sigma_m,
            self.channel_delays_s,
            self.channel_gains_db,
            self.channel_phases_deg,
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        try:
            _ = self.model
        except InputError as error:
            raise ValueError(f"array.{error}") from None
        self._check_excluded()
        if self.channels is not None:
            self._check_channels(self.channels)
        return self

    def _check_excluded(self) -> None:
        if self.excluded and max(self.excluded) >= self.elements:
            raise ValueError(
                f"array.excluded names element {max(self.excluded)}, but the {self.elements} "
                f"elements count from 0 to {self.elements - 1}"
            )
        if self.elements - len(self.excluded) < MIN_WORKING_ELEMENTS:
            raise ValueError(
                f"array.excluded leaves {self.elements - len(self.excluded)} of the "
                f"{self.elements} elements; keep at least {MIN_WORKING_ELEMENTS}"
            )

    def _check_channels(self, channels: tuple[int, ...]) -> None:
        if len(channels) != self.elements:
            raise ValueError(
                f"array.channels lists {len(channels)} channels; give one for each of the "
                f"{self.elements} elements"
            )
        if max(channels) >= MAX_CHANNELS:
            raise ValueError(
                f"array.channels names channel {max(channels)}; the highest is {MAX_CHANNELS - 1}"
            )
        # An excluded element's channel is ignored, so it may be a stand-in.
        excluded = set(self.excluded)
        heard = {at: channel for at, channel in enumerate(channels) if at not in excluded}
        channel, uses = Counter(heard.values()).most_common(1)[0]
        if uses > 1:
            first, second, *_ = (at for at in heard if heard[at] == channel)
            raise ValueError(
                f"array.channels gives channel {channel} to both elements {first} and {second}; "
                "each element needs its own"
            )
