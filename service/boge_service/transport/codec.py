"""Dataclasses as ZeroMQ messages, without pickle.

The first part is msgpack: [version, value]. A dataclass is a map of its fields and its name, and
an array is [dtype, shape, part], with its bytes in that later part. Decoding follows the fields'
annotations, so it builds only the classes that the expected type leads to.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeAlias, Union, get_args, get_origin, get_type_hints

import msgpack
import numpy as np

VERSION = 1

Parts: TypeAlias = Sequence[bytes | memoryview]
_Reader: TypeAlias = Callable[[Any, Parts], Any]

_CLASS_KEY = "@"
_DTYPES = {
    dtype.str: dtype for code in "?bBhHiIlLqQefdFD" for dtype in [np.dtype(code).newbyteorder("<")]
}
_SCALARS: dict[type, tuple[type, ...]] = {
    NoneType: (NoneType,),
    bool: (bool,),
    str: (str,),
    int: (int,),
    float: (float, int),
}


class DecodeError(ValueError):
    """The parts are not a message of the expected type."""


def encode(message: object) -> list[bytes | memoryview]:
    """The parts of a message. They share the memory of its arrays."""
    arrays: list[bytes | memoryview] = []

    def simplify(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            array = np.asarray(value, value.dtype.newbyteorder("<"), order="C")
            arrays.append(array.reshape(-1).view(np.uint8).data)
            return array.dtype.str, array.shape, len(arrays)
        if isinstance(value, np.generic):
            return value.item()
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {_CLASS_KEY: type(value).__name__, **fields}

    return [msgpack.packb((VERSION, message), default=simplify), *arrays]


def decode(parts: Parts, expected: Any) -> Any:
    """The message in `parts`, which is of the dataclass or union `expected`."""
    read = _reader(expected)
    try:
        version, value = msgpack.unpackb(parts[0], use_list=False, strict_map_key=False)
        if version != VERSION:
            raise ValueError("it is from another version of boge")
        return read(value, parts)
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        raise DecodeError(f"{type(error).__name__}: {error!s:.200}") from None


def array_bytes(value: object) -> int:
    """The size of the arrays in a message."""
    if isinstance(value, np.ndarray | memoryview):
        return value.nbytes
    if isinstance(value, tuple):
        return sum(map(array_bytes, value))
    if dataclasses.is_dataclass(value):
        return sum(map(array_bytes, vars(value).values()))
    return 0


@cache
def _reader(annotation: Any) -> _Reader:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation is Any:
        return lambda value, _: value
    if annotation in _SCALARS:
        return lambda value, _: _checked(value, type(value) in _SCALARS[annotation], annotation)
    if origin is Literal:
        return lambda value, _: _checked(value, value in arguments, annotation)
    if origin in (Union, UnionType):
        return _union_reader([_reader(each) for each in arguments])
    if origin in (tuple, list):
        return _sequence_reader(origin, arguments)
    if origin is dict:
        return _dict_reader(*map(_reader, arguments))
    # Recent NumPy wraps NDArray in a type alias.
    if np.ndarray in (origin, get_origin(getattr(origin, "__value__", None))):
        return _read_array
    if dataclasses.is_dataclass(annotation):
        return _dataclass_reader(annotation)
    raise NotImplementedError(f"a field of type {annotation} cannot be sent")


def _checked(value: Any, fits: bool, expected: Any) -> Any:
    if not fits:
        raise TypeError(f"expected {expected}, got {type(value).__name__}")
    return value


def _union_reader(readers: list[_Reader]) -> _Reader:
    def read(value: Any, parts: Parts) -> Any:
        problems = []
        for reader in readers:
            try:
                return reader(value, parts)
            except TypeError as error:
                problems.append(str(error))
        raise TypeError("; ".join(problems))

    return read


def _sequence_reader(kind: type, items: tuple[Any, ...]) -> _Reader:
    any_length = kind is list or items[-1] is ...
    readers = [_reader(item) for item in items if item is not ...]

    def read(value: Any, parts: Parts) -> Any:
        _checked(value, isinstance(value, tuple), kind)
        pairs = zip(readers * len(value) if any_length else readers, value, strict=True)
        return kind(reader(item, parts) for reader, item in pairs)

    return read


def _dict_reader(read_key: _Reader, read_item: _Reader) -> _Reader:
    def read(value: Any, parts: Parts) -> Any:
        _checked(value, isinstance(value, dict), dict)
        return {read_key(key, parts): read_item(item, parts) for key, item in value.items()}

    return read


def _dataclass_reader(kind: Any) -> _Reader:
    hints = get_type_hints(kind)
    readers = {field.name: _reader(hints[field.name]) for field in dataclasses.fields(kind)}

    def read(value: Any, parts: Parts) -> Any:
        name = kind.__name__
        _checked(value, isinstance(value, dict) and value.get(_CLASS_KEY) == name, name)
        return kind(**{key: readers[key](value[key], parts) for key in readers if key in value})

    return read


def _read_array(value: Any, parts: Parts) -> Any:
    dtype, shape, part = value
    flat = np.frombuffer(parts[part], _DTYPES[dtype])
    if not all(type(length) is int for length in shape) or math.prod(shape) != flat.size:
        raise ValueError("an array's shape does not match its bytes")
    # Numba would compile a kernel again for a read-only array. Small parts arrive unaligned.
    usable = flat.flags.aligned and flat.flags.writeable
    return (flat if usable else flat.copy()).reshape(shape)
