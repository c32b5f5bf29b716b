"""From a TOML file, or a mapping like one, to a checked configuration."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from boge.errors import InputError
from boge_service.config.explain import explain
from boge_service.config.whole import Config
from boge_service.tables.text import read_text

_SYNTAX_HINTS = (
    (r"[\xa0\u2007\u202f\u200b]", "replace the no-break or invisible space with a plain one"),
    (r"^```", "remove this line, which is Markdown"),
    (r"[“”‘’„]", 'use straight quotes, "like this"'),
    (r"[−–—]\d", "use a plain minus sign, -"),
    (r'"[^"]*\\', "in a path use / or 'single quotes', since \\ starts an escape"),
    (r"=\s*-?\d+,\d+\s*(#|$)", "use a point as the decimal mark"),
    (r"=\s*-?(\.\d|\d+\.(?!\d))", "write a digit on both sides of the decimal point"),
    (r"=\s*-?[\d.]+\s*[a-df-zA-DF-Z%°]", "give the number alone: the key's name holds the unit"),
    (r"=\s*(?i:true|false)\s*(#|$)", "write true or false in lower case"),
    (r"=\s*[A-Za-z/.]", 'put text in "quotes"'),
    (r"^\s*\w+\s*:", "write key = value"),
    (r"^\s*(;|//)", "start a comment with #"),
)


def load_config(path: Path | str) -> Config:
    """Read and check a configuration file. Its paths are taken from its own folder."""
    path = Path(path)
    text = read_text(path)
    try:
        return config_from_dict(_parsed(text), path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def config_from_dict(mapping: Mapping[str, Any], base_dir: Path | None = None) -> Config:
    """Check a mapping laid out like the TOML file. Its paths are taken from `base_dir`."""
    try:
        return Config.model_validate(mapping, context={"base_dir": base_dir or Path.cwd()})
    except ValidationError as error:
        raise InputError(explain(error)) from None


def _parsed(text: str) -> dict[str, Any]:
    try:
        # With a last line ending, a fault on the last line is reported by its number.
        return tomllib.loads(text + "\n")
    except RecursionError:
        raise InputError("not valid TOML: its lists are nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip(" \t") if place else ""
        quoted = f", in {line[:80]!r}" if line else ""
        raise InputError(f"not valid TOML: {error}{quoted}{_hint(str(error), line)}") from None


def _hint(error: str, line: str) -> str:
    if re.match("Cannot (overwrite|declare)", error):
        return "; it is given twice, so remove one"
    hints = (hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line[:500]))
    return next((f"; {hint}" for hint in hints), "")
