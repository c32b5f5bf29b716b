"""Makes the bearing-time record, one row at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from boge.btr.aperture import Aperture, Layout
from boge.btr.bearing_filter import Fix
from boge.btr.broadband import BroadbandRow
from boge.btr.contacts import Contact, ContactTracker, Measurement
from boge.btr.detection import Detection, choose_bearing, distinct
from boge.btr.elevation import same_source, searched_focus
from boge.btr.focus import Focus, Located
from boge.btr.grid import Grid
from boge.btr.mvdr import band_spectrum, line_spectrum
from boge.btr.tonal import TonalScan
from boge.btr.wideband import scan_delays
from boge.conventions import bearing_of
from boge.frontend.sounds import Delays, Tone
from boge.signal.clock import SampleClock
from boge.typing import Floats, Mask, Sector

_FLOOR = 1e-10
# A transient stays in the rows for this long, so that it can be seen, and at most this many do.
_TRANSIENT_S, _MOST_TRANSIENTS = 0.95, 8


@dataclass(frozen=True, eq=False)
class Row:
    """Spectra in dB with their peaks at 0. Where nothing is heard they are flat."""

    music_db: Floats
    conventional_db: Floats
    contacts: list[Contact]
    mvdr_db: Floats | None = None


class Recorder:
    """Holds the tracks from row to row."""

    def __init__(
        self,
        sector_deg: Sector | None,
        false_alarm_rate: float,
        track_numbers: Iterator[int],
        *,
        mvdr: bool = False,
    ) -> None:
        self._mvdr = mvdr
        self.grid = Grid(sector_deg)
        self.broadband = BroadbandRow(self.grid)
        self._false_alarm_rate = false_alarm_rate
        self._tracker = ContactTracker(track_numbers)
        self._first_row_s: dict[int, float] = {}
        self._rows = 0

    def row(
        self,
        tones: Sequence[Tone],
        delays: Sequence[Delays],
        usable: Mask,
        layout: Layout,
        focus: Mapping[int, Sequence[Located]],
        clock: SampleClock,
    ) -> Row:
        """The row for these sounds, with any contacts in the broadband row too."""
        # The rate is for the whole row, so the lines and the band share it.
        rate = self._false_alarm_rate / (len(tones) + 1)
        music, conventional, wideband, mvdr = np.zeros((4, len(self.grid)))
        detections: list[Detection] = []
        sources = [each for known in focus.values() for each in known]
        for tone in tones:
            own = focus.get(tone.line, ())
            located, steered = (own, own) if own else _focus_of(tone, usable, layout, sources)
            aperture = Aperture(layout, tone.frequency_hz, steered)
            scan = TonalScan(tone, usable, aperture, self.grid)
            found = distinct(scan.detections(rate), clock.rate_hz)
            peaks_deg = np.array([at for each in found for at in each.bearings_deg])
            spectra = scan.spectra(peaks_deg)
            if self._mvdr:
                mvdr += line_spectrum(tone, usable, layout, aperture, self.grid, peaks_deg)
            music, conventional = music + spectra[0], conventional + spectra[1]
            detections += [replace(each, located=tuple(located)) for each in found]
        self._rows += 1
        for sound in self._current(delays, clock.now_s):
            measured = usable & np.isfinite(sound.delays_s + sound.sigma_s)
            if measured.any() and (
                wide := scan_delays(
                    replace(
                        sound, delays_s=sound.delays_s[measured], sigma_s=sound.sigma_s[measured]
                    ),
                    layout.only(measured[usable]),
                    self.grid,
                    focus.get(sound.sound, ()),
                    sources,
                    self._rows,
                )
            ):
                music, conventional = music + wide.music, conventional + wide.conventional
                wideband = np.maximum(wideband, wide.conventional)
                detections.append(wide.detection)
                if self._mvdr:
                    peaks_deg = np.array(wide.detection.bearings_deg)
                    mvdr += band_spectrum(sound, wide.nulls, layout, self.grid, peaks_deg)
        detections += self.broadband.detections(rate, wideband)

        contacts = self._tracker.update(
            self._resolved(detections, layout, sources, clock), clock.now_s
        )
        return Row(in_db(music), in_db(conventional), contacts, in_db(mvdr) if self._mvdr else None)

    def _current(self, delays: Sequence[Delays], now_s: float) -> list[Delays]:
        """The bands, and the strongest of the transients that are still new."""
        transients = [each for each in delays if each.kind == "transient"]
        first_s = {each.sound: self._first_row_s.get(each.sound, now_s) for each in transients}
        self._first_row_s = first_s
        new = [each for each in transients if now_s - first_s[each.sound] < _TRANSIENT_S]
        new.sort(key=lambda each: -each.power)
        return [each for each in delays if each.kind == "band"] + new[:_MOST_TRANSIENTS]

    def _resolved(
        self,
        detections: Sequence[Detection],
        layout: Layout,
        sources: Sequence[Focus],
        clock: SampleClock,
    ) -> list[Measurement]:
        """Each detection at the likeliest of its bearings."""
        expected_deg = [each.bearing_deg for each in sources]
        expected_deg = expected_deg or self._tracker.expected_deg(clock.now_s)
        axis_deg = float(bearing_of(layout.positions_m[-1] - layout.positions_m[0]))
        measurements: list[Measurement] = []
        for each in detections:
            chosen_deg = [measurement.fix.bearing_deg for measurement in measurements]
            bearing_deg, ambiguous = choose_bearing(
                each, detections, chosen_deg, expected_deg, axis_deg
            )
            fix = Fix(bearing_deg, each.sigma_deg, clock.time_s(each.sample))
            measurements.append(Measurement(each, fix, ambiguous))
        return measurements


def _focus_of(
    tone: Tone, usable: Mask, layout: Layout, sources: Sequence[Located]
) -> tuple[Sequence[Located], Sequence[Focus]]:
    """For a line that the calibration has not used: its source if known, and what to steer at."""
    if not tone.subspace.shape[1]:
        return (), ()
    vector = tone.subspace[usable, 0] * tone.noise_power[usable] ** -0.5
    if located := same_source(layout, tone.frequency_hz, vector, sources):
        return [located], [located]
    found = searched_focus(layout, layout.sound_speed_mps / tone.frequency_hz, vector)
    return (), [found] if found else []


def in_db(powers: Floats) -> Floats:
    """Relative to the largest. All zeros give 0 dB."""
    if not powers.any():
        return np.zeros(len(powers))
    return np.asarray(10 * np.log10(np.maximum(powers / powers.max(), _FLOOR)))
