"""What a suite hands back: tables and pictures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from matplotlib.figure import Figure

Cell: TypeAlias = str | bool | int | float | np.number[Any] | np.bool_ | None
Row: TypeAlias = Mapping[str, Cell]
Origin: TypeAlias = Literal["simulated", "measured", "timed"]

_ORIGINS = {
    "simulated": "Simulated data",
    "measured": "Measured data",
    "timed": "Timed on this machine, with simulated input",
}


@dataclass(frozen=True)
class Table:
    """Rows that map column headings to values. A table has one origin, so that none are mixed."""

    title: str
    origin: Origin
    rows: Sequence[Row]
    note: str = ""

    def markdown(self) -> str:
        """The table under its heading. Numbers have three significant figures."""
        columns = list(dict.fromkeys(column for row in self.rows for column in row))
        grid = [columns, ["---"] * len(columns)]
        grid += [[_text(row.get(column)) for column in columns] for row in self.rows]
        body = "\n".join(f"| {' | '.join(cells)} |" for cells in grid) if columns else ""
        caption = f"{_ORIGINS[self.origin]}. {self.note}".strip()
        return "\n\n".join(filter(None, [f"## {self.title}", caption, body]))

    def as_json(self) -> dict[str, Any]:
        """The table in full precision, with null for what is missing or not finite."""
        rows = [{column: _plain(cell) for column, cell in row.items()} for row in self.rows]
        return {"title": self.title, "origin": self.origin, "note": self.note, "rows": rows}


@dataclass(frozen=True)
class Picture:
    """A figure, saved as `<suite>-<name>.png`."""

    name: str
    figure: Figure


def _plain(cell: Cell) -> str | bool | int | float | None:
    value: Any = cell.item() if isinstance(cell, np.generic) else cell
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _text(cell: Cell) -> str:
    value = _plain(cell)
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "**no**"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"
    return str(value).replace("|", "\\|").replace("\n", " ")
