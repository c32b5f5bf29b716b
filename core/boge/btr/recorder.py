"""Makes the bearing-time record, one row at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from boge.btr.aperture import Aperture, Layout, Wavefront
from boge.btr.bearing_filter import Fix
from boge.btr.broadband import BroadbandRow
from boge.btr.contacts import Contact, ContactTracker, Plot
from boge.btr.detection import Detection, choose_bearing, distinct
from boge.btr.grid import Grid
from boge.btr.tonal import TonalScan
from boge.conventions import bearing_of
from boge.frontend.sounds import Tone
from boge.signal.clock import SampleClock
from boge.typing import Floats, Mask, Sector

_FLOOR = 1e-10


@dataclass(frozen=True, eq=False)
class Row:
    """Spectra in dB with their peaks at 0. Where nothing is heard they are flat."""

    music_db: Floats
    conventional_db: Floats
    contacts: list[Contact]


class Recorder:
    """Holds the tracks from row to row."""

    def __init__(
        self, sector_deg: Sector | None, false_alarm_rate: float, track_numbers: Iterator[int]
    ) -> None:
        self.grid = Grid(sector_deg)
        self.broadband = BroadbandRow(self.grid)
        self._false_alarm_rate = false_alarm_rate
        self._tracker = ContactTracker(track_numbers)

    def row(
        self,
        tones: Sequence[Tone],
        usable: Mask,
        layout: Layout,
        focus: Mapping[int, Sequence[Wavefront]],
        clock: SampleClock,
    ) -> Row:
        """The row for these lines, with any contacts in the broadband row too."""
        # The rate is for the whole row, so the lines and the band share it.
        rate = self._false_alarm_rate / (len(tones) + 1)
        music, conventional = np.zeros((2, len(self.grid)))
        detections: list[Detection] = []
        for tone in tones:
            aperture = Aperture(layout, tone.frequency_hz, focus.get(tone.line, ()))
            scan = TonalScan(tone, usable, aperture, self.grid)
            found = distinct(scan.detections(rate), clock.rate_hz)
            spectra = scan.spectra(np.array([at for each in found for at in each.bearings_deg]))
            music, conventional = music + spectra[0], conventional + spectra[1]
            detections += found
        detections += self.broadband.detections(rate)

        expected_deg = [each.bearing_deg for known in focus.values() for each in known]
        expected_deg = expected_deg or self._tracker.expected_deg(clock.now_s)
        axis_deg = float(bearing_of(layout.positions_m[-1] - layout.positions_m[0]))
        plots: list[Plot] = []
        for each in detections:
            chosen_deg = [plot.fix.bearing_deg for plot in plots]
            bearing_deg, ambiguous = choose_bearing(
                each, detections, chosen_deg, expected_deg, axis_deg
            )
            fix = Fix(bearing_deg, each.sigma_deg, clock.time_s(each.sample))
            plots.append(Plot(each, fix, ambiguous))
        contacts = self._tracker.update(plots, clock.now_s)
        return Row(in_db(music), in_db(conventional), contacts)


def in_db(powers: Floats) -> Floats:
    """Relative to the largest. All zeros give 0 dB."""
    if not powers.any():
        return np.zeros(len(powers))
    return np.asarray(10 * np.log10(np.maximum(powers / powers.max(), _FLOOR)))
