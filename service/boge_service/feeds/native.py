"""boge's own input messages: a topic, a msgpack map and, for frames, the samples."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, get_args

import msgpack
import numpy as np

from boge.array import MAX_ELEMENTS
from boge_service.config.navigation import NAME_RULE, is_name
from boge_service.config.section import MAX_DISTANCE_M
from boge_service.config.sections import MAX_CHANNELS, MAX_SAMPLE_RATE_HZ, SampleType
from boge_service.feeds.contract import (
    Part,
    Rejected,
    check_header_size,
    check_size,
    too_deep,
)
from boge_service.feeds.fields import MAX_COUNT, Fields, check_nesting, is_number, time_steps
from boge_service.feeds.recognise import NATIVE_TOPICS, unexpected
from boge_service.messages import (
    READING_TOPICS,
    DepthFix,
    Frame,
    HeadingFix,
    Reading,
    ReferenceFix,
    SourceFix,
)

VERSION = 1

_DTYPES = {name: np.dtype(name).newbyteorder("<") for name in get_args(SampleType)}
# msgpack sets room aside for a list before reading it, so a claimed length must be bounded.
_MAX_ITEMS = 4096


class NativeDecoder:
    """`format = "boge"`."""

    def decode(self, parts: Sequence[Part]) -> Sequence[Frame | Reading]:
        """The one frame or reading in the message."""
        check_size(parts)
        if parts[0] not in NATIVE_TOPICS:
            raise unexpected(parts, "boge")
        topic = bytes(parts[0]).decode()
        expected = 3 if topic == "frame" else 2
        if len(parts) != expected:
            raise Rejected("malformed", f"a {topic} message has {expected} parts; got {len(parts)}")
        header = _unpacked(parts[1], f"{topic} header")
        if topic == "frame":
            return [_frame(Fields(header, "frame header"), parts[2])]
        return [reading_from_map(topic, header)]


def reading_from_map(topic: str, values: object) -> Reading:
    """The reading in the map of a message of one of `READING_TOPICS`."""
    fields = Fields(values, f"{topic} reading", "reading")
    sample = fields.whole("sample", 0, MAX_COUNT)
    if topic == "heading":
        return HeadingFix(
            link=fields.whole("link", 0, MAX_ELEMENTS),
            heading_deg=fields.number("heading_deg", -720, 720) % 360,
            sigma_deg=fields.number("sigma_deg", 0, 360),
            sample=sample,
        )
    if topic == "depth":
        return DepthFix(
            element=fields.whole("element", 0, MAX_ELEMENTS),
            depth_m=fields.number("depth_m", -MAX_DISTANCE_M, MAX_DISTANCE_M),
            sigma_m=fields.number("sigma_m", 0, MAX_DISTANCE_M),
            sample=sample,
        )
    if topic == "source":
        return SourceFix(
            source=_name(fields),
            position_m=_position(fields),
            sigma_m=fields.number("sigma_m", 0, MAX_DISTANCE_M),
            sample=sample,
        )
    return ReferenceFix(
        position_m=_position(fields),
        element=fields.whole("element", 0, MAX_ELEMENTS),
        sigma_m=fields.number("sigma_m", 0, MAX_DISTANCE_M),
        sample=sample,
    )


def _name(fields: Fields) -> str:
    name = fields.get("source")
    name = str(name) if type(name) is int else name  # Shots are numbered, and so are ships.
    if not isinstance(name, str) or not is_name(name := " ".join(name.split())):
        raise fields.wrong("source", NAME_RULE)
    return name


def _position(fields: Fields) -> tuple[float, float, float]:
    position = fields.get("position_m")
    if not (
        isinstance(position, list)
        and len(position) in (2, 3)
        and all(is_number(each, -MAX_DISTANCE_M, MAX_DISTANCE_M) for each in position)
    ):
        raise fields.wrong("position_m", "[x, y] or [x, y, z], in metres")
    x, y, z = (*map(float, position), 0.0)[:3]
    return x, y, z


def encode_frame(frame: Frame) -> list[bytes]:
    """The message for a frame. Types that the format lacks go as the float that holds them."""
    dtype = _DTYPES.get(frame.samples.dtype.name)
    if dtype is None:
        dtype = _DTYPES["float32" if frame.samples.itemsize < 4 else "float64"]
    header = {
        "first_sample": frame.first_sample,
        "channels": frame.samples.shape[1],
        "sample_rate_hz": frame.sample_rate_hz,
        "dtype": dtype.name,
    }
    if frame.time_ns is not None:
        header["time_ns"] = frame.time_ns
    return [b"frame", _packed(header), frame.samples.astype(dtype, copy=False).tobytes()]


def encode_reading(reading: Reading) -> list[bytes]:
    """The message for a reading."""
    return [READING_TOPICS[type(reading)].encode(), _packed(asdict(reading))]


def _packed(values: dict[str, Any]) -> bytes:
    return bytes(msgpack.packb({"v": VERSION, **values}, default=lambda numpy: numpy.tolist()))


def _unpacked(header: Part, name: str) -> object:
    check_header_size(header)
    try:
        values = msgpack.unpackb(header, max_array_len=_MAX_ITEMS, max_map_len=_MAX_ITEMS)
    except msgpack.StackError:
        raise too_deep(f"the {name}") from None
    except (ValueError, TypeError, OverflowError) as error:
        cause = "it looks like JSON" if header[:2] == b'{"' else str(error) or "unknown type byte"
        raise Rejected("malformed", f"the {name} is not valid msgpack: {cause:.100}") from None
    check_nesting(values, f"the {name}")
    fields = Fields(values, name, "version")
    if not is_number(fields.get("v"), VERSION, VERSION):
        raise fields.wrong("v", str(VERSION))
    return values


def _frame(header: Fields, payload: Part) -> Frame:
    dtype = _DTYPES[header.choice("dtype", _DTYPES)]
    timed = header.get("time_ns") is not None
    return Frame(
        first_sample=header.whole("first_sample", 0, MAX_COUNT),
        sample_rate_hz=header.number("sample_rate_hz", 1, MAX_SAMPLE_RATE_HZ),
        time_ns=header.whole("time_ns", 0, MAX_COUNT) if timed else None,
        samples=time_steps(payload, dtype, header.whole("channels", 1, MAX_CHANNELS)),
    )
