"""The tutorial's tables have every reason that the code can give, and none that it cannot."""

import ast
import re
from functools import cache

from support.outside import PROJECT

TUTORIAL = (PROJECT / "docs/tutorial.md").read_text(encoding="utf-8")
# These neither print nor log, so a sentence that they do not raise is a reason, or part of one.
ONLY_REASONS = ("estimation", "frontend", "paper", "calibration.py", "sample_calibration.py")


def phrases():
    tables = TUTORIAL[TUTORIAL.index("## Why a shape is held") :]
    cells = re.findall(r"^\| (?!`reason` says)(.*?) \|", tables, flags=re.MULTILINE)
    return [phrase for cell in cells for phrase in re.findall("`(.*?)`", cell)]


def texts(node):
    """The strings that are neither docstrings nor raised, with … for what is filled in."""
    match node:
        case ast.Raise() | ast.Expr(value=ast.Constant()):
            return
        case ast.Constant(value=str(text)):
            yield text
        case ast.JoinedStr(values=parts):
            yield "".join(each.value if isinstance(each, ast.Constant) else "…" for each in parts)
        case _:
            for child in ast.iter_child_nodes(node):
                yield from texts(child)


@cache
def modules():
    paths = (path for top in ("core", "service") for path in (PROJECT / top).rglob("*.py"))
    return {path: ast.parse(path.read_text(encoding="utf-8")) for path in paths}


def reasons():
    for path, tree in modules().items():
        top, _, part, *_ = path.relative_to(PROJECT).parts
        if top == "core" and part in ONLY_REASONS:
            yield from texts(tree)
        else:
            for node in ast.walk(tree):
                if isinstance(node, ast.keyword) and node.arg == "reason":
                    yield from texts(node)


def test_every_reason_is_in_the_tables():
    # A text that opens with a comma or a semicolon only continues another.
    sentences = {e for e in reasons() if len(re.findall(r"\w\w\S*", e)) > 2 and e[0] not in ",;"}
    known = phrases()
    assert "no sound is heard" in sentences
    assert [each for each in sentences if not any(phrase in each for phrase in known)] == []


def test_every_phrase_in_the_tables_is_in_the_code():
    code = "\n".join(text for tree in modules().values() for text in texts(tree))
    assert [phrase for phrase in phrases() if phrase not in code] == []
