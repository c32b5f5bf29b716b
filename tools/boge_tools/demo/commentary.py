"""What the demo prints: its progress, and its errors against the simulated truth."""

from collections import deque

import numpy as np

from boge_tools.bench.tracking.beams import sharpness
from boge_tools.bench.tracking.measures import SETTLING_S, between
from boge_tools.bench.tracking.rows import Body, ScoredRow
from boge_tools.simulator.space import rmse_m

_ROWS_KEPT = 300
_PROGRESS_INTERVAL_S = 5.0


class Commentary:
    """Keeps about the last minute, however long the demo runs."""

    def __init__(self) -> None:
        self.uncalibrated: deque[Body] = deque(maxlen=_ROWS_KEPT)
        self._rows: deque[ScoredRow] = deque(maxlen=_ROWS_KEPT)
        self._latencies_s: deque[float] = deque(maxlen=_ROWS_KEPT)
        self._first_geometry: Body = {}
        self._next_progress_s = _PROGRESS_INTERVAL_S

    def take(self, row: ScoredRow, latency_s: float) -> None:
        """Note a row of the service's, and print a line every few seconds."""
        self._first_geometry = self._first_geometry or row.geometry
        self._rows.append(row)
        self._latencies_s.append(latency_s)
        if row.time_s >= self._next_progress_s:
            self._next_progress_s = row.time_s + _PROGRESS_INTERVAL_S - row.time_s % 1
            print(_progress(row), flush=True)

    def summary(self, status: Body) -> str:
        """The figures of the run, leaving out its start."""
        if not self._rows:
            return "The demo ended before the first bearing row, so there are no errors to report."
        rows = between(self._rows, min(SETTLING_S, self._rows[-1].time_s / 2))
        errors_deg = [row.bearing_error_deg(0) for row in rows]
        nominal = [rmse_m(self._first_geometry["positions_m"], r.truth.positions_m) for r in rows]
        plain = sharpness(list(self.uncalibrated)[-len(rows) :])
        calibrated = sharpness([row.row for row in rows])
        figures = {
            "shape RMSE (m)": (np.mean(nominal), np.mean([row.rmse_m for row in rows])),
            **{name: (plain[name], calibrated[name]) for name in plain},
        }
        feed = status["feed"]
        lines = [
            f"\nAgainst the simulated truth, from {rows[0].time_s:.1f} to {rows[-1].time_s:.1f} s:",
            f"  {'':<34}{'uncalibrated':>13}{'calibrated':>12}",
            *(f"  {name:<34}{a:>13.3g}{b:>12.3g}" for name, (a, b) in figures.items()),
            "  Uncalibrated rows use the shape that the moorings alone imply, and are given the",
            "  source's true range. Calibrated rows have to find it.",
            f"  The last geometry is {rows[-1].geometry['status']}, and expected an RMSE of "
            f"{rows[-1].sigma_m:.3f} m.",
            f"  Bearing error: median {np.median(errors_deg):.3f}°, "
            f"p95 {np.percentile(errors_deg, 95):.3f}°.",
            f"  Samples lost: {feed['samples_lost']} of {feed['samples_received']:,} received. "
            f"From a frame to its row: p99 {1e3 * np.percentile(self._latencies_s, 99):.0f} ms.",
        ]
        return "\n".join(lines)


def _progress(row: ScoredRow) -> str:
    peaks = row.row["peaks"]
    contact = f"{peaks[0]['bearing_deg']:6.2f}°" if peaks else "   none"
    return (
        f"{row.time_s:6.0f} s  {row.geometry['status']:<10}  RMSE {row.rmse_m:.3f} m  "
        f"contact {contact}, truly {row.truth.bearings_deg[0]:6.2f}°"
    )
