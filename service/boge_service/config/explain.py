"""Turns pydantic's account of a bad configuration into one message with the key and the fix."""

import json
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from boge_service.config.array_keys import ArrayKeys, ReferenceKeys
from boge_service.config.geodesy import Origin
from boge_service.config.section import Section
from boge_service.config.whole import Config

_WANTED = {
    "bool": "true or false",
    "dict": "a table",
    "finite": "a finite number",
    "float": "a number",
    "int": "a whole number",
    "list": "a list in square brackets",
    "path": "a path in quotes",
    "string": "text in quotes",
    "tuple": "a list in square brackets",
}
_BOUNDS = {
    "gt": "above {:g}",
    "ge": "at least {:g}",
    "lt": "below {:g}",
    "le": "at most {:g}",
}
_PAIRS = {"sector_deg": "[from, to]", "broadband_hz": "[low, high]"}
# What people call things, where spelling alone would not find the key.
_OTHER_NAMES = {
    "fs": "sample_rate_hz",
    "rate": "sample_rate_hz",
    "frequency_hz": "tones_hz",
    "frequencies_hz": "tones_hz",
    "c": "sound_speed_mps",
    "speed_of_sound": "sound_speed_mps",
    "channel_map": "channels",
    "address": "endpoint",
    "url": "endpoint",
    "port": "listen",
    "index": "element",
}


def section_keys() -> dict[str, tuple[str, ...]]:
    """Every section, with the keys that a user may type in it."""
    models = {name: _model_in(field.annotation) for name, field in Config.model_fields.items()}
    models |= {"array": ArrayKeys, "array.references": ReferenceKeys, "array.origin": Origin}
    return {name: tuple(model.model_fields) for name, model in models.items() if model}


def explain(error: ValidationError) -> str:
    """The first problem. A misspelt key comes before the missing key that it causes."""
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    names = [part for part in problem["loc"] if isinstance(part, str)]
    if problem["type"] == "extra_forbidden":
        return _unknown(".".join(names[:-1]), names[-1], isinstance(problem["input"], dict))
    key = "".join(
        f".{part}" if isinstance(part, str) else f"[{part}]" for part in problem["loc"]
    ).lstrip(".")
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
        names_its_key = message.partition(".")[0] in Config.model_fields
        return message if names_its_key or not key else f"{key}: {message}"
    if names and names[-1] in _PAIRS and problem["type"] in ("missing", "too_long", "tuple_type"):
        return f"{'.'.join(names)} must be two numbers, {_PAIRS[names[-1]]}"
    if problem["type"] == "missing":
        if key == "array":
            return "the [array] section is missing; `boge init` writes a file to start from"
        return f"{key} is missing; add it"
    got = json.dumps(problem["input"], default=str, ensure_ascii=False)
    return f"{key or 'the configuration'} {_requirement(problem, names)}; got {got:.60}"


def _requirement(problem: ErrorDetails, names: list[str]) -> str:
    kind, context = problem["type"], problem.get("ctx", {})
    if kind == "literal_error":
        return "must be " + str(context["expected"]).replace("'", '"')
    if kind == "too_long":
        return f"may list at most {context['max_length']} values"
    if kind == "model_type":
        if names[-1:] == ["references"]:
            return "must be like { element = 0, position_m = [0.0, 0.0, -15.0] }"
        if names[-1:] == ["origin"]:
            return "must be like { latitude = 32.65, longitude = -117.36 }"
        return f"must be a section, headed [{'.'.join(names)}]" if names else "must be a table"
    for bound, phrase in _BOUNDS.items():
        if bound in context:
            return "must be " + phrase.format(context[bound])
    wanted = _WANTED.get(kind.partition("_")[0])
    return f"must be {wanted}" if wanted else f"is not valid ({problem['msg']})"


def _unknown(section: str, name: str, is_table: bool) -> str:
    known = section_keys()
    name = name if name.isprintable() else repr(name)
    if not section and is_table:
        sections = list(Config.model_fields)
        if close := _closest(name, sections):
            return f"unknown section [{name:.60}]; did you mean [{close}]?"
        return f"unknown section [{name:.60}]; the sections are {', '.join(sections)}"
    lead = f"unknown key {f'{section}.' if section else ''}{name:.60}"
    here = known.get(section, ())
    homes = [f"[{home}]" for home, keys in known.items() if name in keys]
    if homes and not any(key.startswith(name) for key in here):
        return f"{lead}; it belongs under {' or '.join(homes)}"
    if close := _closest(name, here):
        return f"{lead}; did you mean {close}?"
    if close := _closest(name, {key for keys in known.values() for key in keys}):
        home = next(home for home, keys in known.items() if close in keys)
        return f"{lead}; did you mean {close}, under [{home}]?"
    if not section:
        return f"{lead}; keys go under a section: {', '.join(Config.model_fields)}"
    return f"{lead}; the keys there are {', '.join(here)}"


def _closest(name: str, known: Iterable[str]) -> str | None:
    keys = sorted(known)
    name = name.lower().replace("-", "_")
    name = _OTHER_NAMES.get(name, name)

    def candidates() -> Iterator[str]:
        yield from get_close_matches(name, keys, cutoff=0.8)
        yield from (key for key in keys if len(name) > 2 and name in key)
        yield from get_close_matches(name, keys, cutoff=0.65)

    return next(candidates(), None)


def _model_in(annotation: Any) -> type[Section] | None:
    for each in (annotation, *get_args(annotation)):
        if isinstance(each, type) and issubclass(each, Section):
            return each
    return None
