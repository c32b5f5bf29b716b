"""Which lines are followed: their births, mergers and deaths."""

from collections.abc import Iterator, Sequence

from boge.frontend.hum import is_low_harmonic
from boge.frontend.lines.line import FEWEST_SNAPSHOTS, SpectralLine
from boge.frontend.lines.search import LineSearch
from boge.typing import Floats

MOST_LINES = 256
"""Known at one time."""

_MOST_ON_TRIAL = 16
_LIFE_HOPS = 50
# The closing speed whose Doppler shift a configured tone is looked for within.
_FASTEST_MPS = 15.0
# Once found, it is followed this many times as far.
_FOLLOWED = 3.0
# Distances in bins: a peak nearer than the first is the same line, and lines nearer than the
# second have merged. Beyond the third, a hop's phase is too ambiguous to follow a line by.
_SAME, _MERGED, _SLIPPED = 1.6, 1.3, 0.8
LEAKS_BINS = 12
"""A strong line within this many bins of another is worth fitting together with it."""


class LineTracker:
    """With configured tones, each always has a line, so that faint ones get the array's gain."""

    def __init__(
        self, tones_hz: Sequence[float], speed_mps: float, bin_hz: float, numbers: Iterator[int]
    ) -> None:
        self.lines: list[SpectralLine] = []
        self._bin_hz, self._numbers = bin_hz, numbers
        self._captures_hz = {
            tone: max(tone * _FASTEST_MPS / speed_mps, bin_hz) for tone in tones_hz
        }
        self._wanted: set[int] = set()
        self._standing: dict[float, SpectralLine] = {}

    def is_wanted(self, line: SpectralLine) -> bool:
        """Whether it may be used. Others are watched only as hum, or as loud neighbours."""
        return not self._captures_hz or line.number in self._wanted

    def is_sought(self, frequency_hz: float) -> bool:
        """Whether a new line here would be taken for a configured tone."""
        return self._is_captured(frequency_hz, 1.0)

    def update(self, spectrum: LineSearch, variances: Floats, hop: int) -> None:
        """Match the lines to the newest spectrum."""
        self._retire(spectrum, hop)
        room = _MOST_ON_TRIAL - sum(
            0 < line.snapshot_count < FEWEST_SNAPSHOTS for line in self.lines
        )
        for peak_hz in filter(self._is_relevant, spectrum.peaks_hz()[:MOST_LINES]):
            if line := self._line_near(peak_hz, _SAME):
                self._retune(line, peak_hz, spectrum, hop)
            elif room > 0 and len(self.lines) < MOST_LINES:
                self.lines.append(SpectralLine(next(self._numbers), peak_hz, variances, hop))
                room -= 1
        if self._captures_hz:
            self._keep_configured(spectrum, variances, hop)

    def _retire(self, spectrum: LineSearch, hop: int) -> None:
        for line in self.lines:
            if line.kind != "absent" and spectrum.shows(line.frequency_hz):
                line.alive_hop = hop
        standing = self._standing.values()
        living = [
            line
            for line in self.lines
            if line in standing
            or (hop - line.alive_hop < _LIFE_HOPS and not spectrum.is_hump(line.frequency_hz))
        ]
        self.lines = []
        for line in sorted(living, key=lambda line: (line.kind == "absent", line.number)):
            if not self._line_near(line.frequency_hz, _MERGED):
                self.lines.append(line)

    def _retune(self, line: SpectralLine, peak_hz: float, spectrum: LineSearch, hop: int) -> None:
        if line.wakes_hop > hop:
            line.frequency_hz = peak_hz
        elif abs(peak_hz - line.frequency_hz) > _SLIPPED * self._bin_hz and spectrum.outweighs(
            peak_hz, line.frequency_hz
        ):
            line.frequency_hz = peak_hz
            line.covariance.forget()

    def _keep_configured(self, spectrum: LineSearch, variances: Floats, hop: int) -> None:
        for tone, capture in self._captures_hz.items():
            line = self._standing.pop(tone, None)
            if line not in self.lines or (line and abs(line.frequency_hz - tone) > capture):
                line = None
            if line and not spectrum.shows(line.frequency_hz) and hop - line.alive_hop > _LIFE_HOPS:
                slack = self._bin_hz / 2
                line.frequency_hz = min(max(line.frequency_hz, tone - slack), tone + slack)
            line = line or self._line_near(tone, _SAME)
            if line is None:
                line = SpectralLine(next(self._numbers), tone, variances, hop)
                self.lines.append(line)
            self._standing[tone] = line
        self._wanted = {
            line.number
            for line in self.lines
            if self._is_captured(line.frequency_hz, _FOLLOWED if self.is_wanted(line) else 1.0)
        }

    def _is_relevant(self, frequency_hz: float) -> bool:
        return (
            not self._captures_hz
            or is_low_harmonic(frequency_hz)
            or self._is_captured(frequency_hz, _FOLLOWED, LEAKS_BINS * self._bin_hz)
        )

    def _is_captured(self, frequency_hz: float, times: float, margin_hz: float = 0.0) -> bool:
        return any(
            abs(frequency_hz - tone) <= times * capture + margin_hz
            for tone, capture in self._captures_hz.items()
        )

    def _line_near(self, frequency_hz: float, bins: float) -> SpectralLine | None:
        line = min(self.lines, key=lambda line: abs(line.frequency_hz - frequency_hz), default=None)
        if line is None or abs(line.frequency_hz - frequency_hz) >= bins * self._bin_hz:
            return None
        return line
