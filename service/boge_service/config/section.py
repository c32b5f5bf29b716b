"""What every section of the configuration has in common."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

MAX_DISTANCE_M = 1e8
"""Beyond any coordinate on Earth, and far from overflowing when it is squared."""


class Section(BaseModel):
    """A TOML table: immutable, with finite numbers and no unknown keys.

    Its keys, and values that are one of a few words, match in any letter case.

    A validator that raises `ValueError` is reported as "section.key: message".
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _in_lower_case(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        lowered = {}
        for typed, value in table.items():
            key = _lowered(typed, cls.model_fields)
            if key in lowered:
                raise ValueError(f"{key} is given twice, in different letter cases; remove one")
            field = cls.model_fields.get(key)
            lowered[key] = _lowered(value, _words(field.annotation)) if field else value
        return lowered


def _words(annotation: Any) -> set[str]:
    """The literal values that a type allows, at any depth."""
    if get_origin(annotation) is Literal:
        return set(get_args(annotation))
    return {word for part in get_args(annotation) for word in _words(part)}


def _lowered(value: Any, words: Collection[str]) -> Any:
    if words and isinstance(value, list | tuple):
        return [_lowered(each, words) for each in value]
    return value.lower() if isinstance(value, str) and value.lower() in words else value


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number; got {str(value).lower()}")
    return value


def _beside_configuration(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character")
    base_dir: Path = info.context["base_dir"] if info.context else Path.cwd()
    try:
        return (base_dir / path.expanduser()).absolute()
    except RuntimeError:
        raise ValueError(f"there is no home directory for {path}; give the full path") from None


Number = Annotated[float, BeforeValidator(_not_boolean)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Index = Annotated[int, Field(ge=0), BeforeValidator(_not_boolean)]
RelativePath = Annotated[Path, AfterValidator(_beside_configuration)]
"""A path, taken from the folder of the configuration file."""
