"""The columns that give each channel's delay, gain and phase."""

from boge_service.tables.headings import DEGREES
from boge_service.tables.layout import Row
from boge_service.tables.table import Table

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
_COLUMNS = {
    "channel_delays_s": ("channel_delay", _SECONDS),
    "channel_gains_db": ("channel_gain", {"db": 1.0, "dB": 1.0}),
    "channel_phases_deg": ("channel_phase", DEGREES),
}


def read_responses(
    table: Table, rows: dict[int, Row], elements: int
) -> dict[str, tuple[float, ...]]:
    """Each column that the table has, under its [array] key. What it leaves out is zero."""
    return {
        key: tuple(
            (at in rows and table.number(rows[at], column, units)) or 0.0 for at in range(elements)
        )
        for key, (column, units) in _COLUMNS.items()
        if column in table.columns
    }
