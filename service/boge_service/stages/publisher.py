"""The last stage: a row of the bearing-time record for each window, and each new geometry."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from boge.btr import uncertainty
from boge.btr.aperture import Layout
from boge.btr.contacts import Contact
from boge.btr.recorder import Recorder, in_db
from boge.estimation.online.records import Arrival
from boge.frontend.sounds import corrected_line
from boge.signal.clock import SampleClock
from boge.signal.responses import Responses
from boge.signal.steering import Looks, beams, delay_beam_shares
from boge.typing import Floats
from boge_service.config import Config
from boge_service.messages import Geometry, Message, Output, Window
from boge_service.metrics import signal as metrics
from boge_service.metrics.meter import Meter
from boge_service.stages.nominal import nominal_geometry
from boge_service.stages.source_names import SourceNames

_FORMAT_VERSION = 1
# A restart of the sender's count is taken to be short, so that tracks outlast it.
_BREAK_S = 1.0


class PublisherStage:
    """Rows never wait for a calibration: each uses the newest geometry that has arrived."""

    def __init__(self, config: Config, meter: Meter) -> None:
        self._config, self._meter = config, meter
        tracks = metrics.serial_numbers(meter, metrics.TRACKS, 1)
        self._recorder = Recorder(
            config.signal.sector_deg,
            config.signal.false_alarm_rate,
            tracks,
            mvdr=config.signal.mvdr,
        )
        self._clock = SampleClock(_BREAK_S)
        self._geometry = nominal_geometry(config)
        self._names = SourceNames(config.array.sound_speed_mps)
        self._known = Responses.known(config.array.model)
        meter.set(metrics.CONTACTS, 0)

    def handle(self, message: Message) -> Sequence[Output]:
        """Take a window or a geometry, and publish it."""
        if isinstance(message, Geometry):
            self._geometry = message
            return [self.current_geometry()]
        if isinstance(message, Window):
            responses = self._geometry.responses
            window = _corrected(message, responses) if responses else message
            return [Output("bearings", self._row(window), message.arrival_ns)]
        return []

    def current_geometry(self) -> Output:
        """The geometry that the next row will use."""
        geometry = self._geometry
        references = [
            {"element": each.element, "position_m": list(each.position_m), "sigma_m": each.sigma_m}
            for each in self._config.array.references
        ]
        body = {
            "v": _FORMAT_VERSION,
            "end_sample": int(geometry.end_sample),
            "version": int(geometry.version),
            "status": geometry.status,
            "reason": geometry.reason,
            "positions_m": geometry.positions_m.tolist(),
            "sigma_m": geometry.sigma_m.tolist(),
            "shape_sigma_m": geometry.shape_sigma_m,
            **geometry.published_gain(),
            "excluded": [int(element) for element in geometry.excluded],
            "tones_hz": [float(tone) for tone in geometry.tones_hz],
            "sounds": [sound.published() for sound in geometry.sounds],
            "ambiguous": bool(geometry.ambiguous),
            "references": references,
            "rejected_references": [int(element) for element in geometry.rejected_references],
            **(self._known + geometry.responses if geometry.responses else self._known).listed(),
        }
        return Output("geometry", body)

    def status(self) -> dict[str, Any]:
        """How many rows there have been, and what the newest held."""
        return {
            "rows": int(self._meter.value(metrics.ROWS)),
            "contacts": int(self._meter.value(metrics.CONTACTS)),
            "geometry_version": int(self._geometry.version),
        }

    def warm_up(self) -> None:
        """Load the steering kernels."""
        positions_m, looks = np.zeros((2, 3)), Looks.towards(np.zeros(2), 1.0)
        beams(positions_m, looks, np.ones((2, 2), complex))
        delay_beam_shares(positions_m, looks, np.zeros(2), np.ones(1), [1])

    def _row(self, window: Window) -> dict[str, Any]:
        geometry, recorder, grid = self._geometry, self._recorder, self._recorder.grid
        restarted = self._clock.advance(window.end_sample, window.sample_rate_hz, window.epoch)
        self._names.take(window, restarted)
        usable = np.ones(len(geometry.positions_m), bool)
        usable[list(window.excluded)] = False
        centroid_m = geometry.positions_m.mean(axis=0)
        centred_m = geometry.positions_m - centroid_m
        steered = usable if usable.any() else ~usable
        layout = Layout.of(
            centred_m[steered],
            geometry.sigma_m[steered],
            self._config.array.sound_speed_mps,
            grid.step_deg,
            _shape_share(geometry),
        )
        if restarted or window.band is None:
            recorder.broadband.reset()
        if window.band:
            recorder.broadband.add(window.band, usable, layout, geometry.focus)
        focus: dict[int, list[Arrival]] = defaultdict(list)
        for each in geometry.focus:
            focus[each.sound].append(each)
        row = recorder.row(window.tones, window.delays, usable, layout, focus, self._clock)
        self._meter.count(metrics.ROWS)
        self._meter.set(metrics.CONTACTS, len(row.contacts))
        band_hz = self._config.signal.broadband_hz
        return {
            "v": _FORMAT_VERSION,
            "end_sample": window.end_sample,
            "time_s": window.end_sample / window.sample_rate_hz,
            **({} if window.time_ns is None else {"time_ns": window.time_ns}),
            "geometry_version": int(geometry.version),
            "start_deg": grid.start_deg,
            "step_deg": grid.step_deg,
            "music_db": _levels(row.music_db),
            "conventional_db": _levels(row.conventional_db),
            **({} if row.mvdr_db is None else {"mvdr_db": _levels(row.mvdr_db)}),
            **({"broadband_db": _levels(in_db(recorder.broadband.levels))} if band_hz else {}),
            "peaks": [
                self._peak(contact, row.contacts[0], window)
                | _whereabouts(contact, layout, max(-float(centroid_m[2]), 0.0))
                for contact in row.contacts
            ],
        }

    def _peak(self, contact: Contact, strongest: Contact, window: Window) -> dict[str, Any]:
        tones_hz = (tone.frequency_hz for tone in window.tones if tone.line in contact.lines)
        name = self._names.of(contact, window, self._geometry)
        return {
            "bearing_deg": round(contact.bearing_deg, 3) % 360.0,
            "level_db": round(10 * math.log10(contact.power / strongest.power), 2),
            "snr_db": round(10 * math.log10(contact.snr), 2),
            "ambiguous": bool(contact.ambiguous or self._geometry.ambiguous),
            "track": contact.track,
            "tones_hz": sorted(round(tone_hz, 3) for tone_hz in tones_hz),
            "kinds": list(contact.kinds),
            **({"source": name} if name else {}),
        }


def _whereabouts(contact: Contact, layout: Layout, depth_m: float) -> dict[str, Any]:
    """A peak's `bearing_sigma_deg`, and those of its optional keys that are known."""
    contact = uncertainty.credible(contact, layout)
    elevation_deg = uncertainty.elevation_deg(contact)
    range_m = uncertainty.range_m(contact)
    keys = {
        "bearing_sigma_deg": round(uncertainty.bearing_sigma_deg(contact, layout, depth_m), 3),
        "elevation_deg": elevation_deg and round(elevation_deg, 2),
        "range_m": range_m and float(f"{range_m:.4g}"),
    }
    return {key: value for key, value in keys.items() if value is not None}


def _shape_share(geometry: Geometry) -> float:
    """How much of the rms `sigma_m` is in the shape itself."""
    rms_m = math.sqrt(geometry.sigma_m @ geometry.sigma_m / len(geometry.sigma_m))
    return geometry.shape_sigma_m / rms_m if geometry.shape_sigma_m < rms_m else 1.0


def _corrected(window: Window, responses: Responses) -> Window:
    band = window.band
    # The band's levels are even already.
    band = band and replace(band, snapshots=band.snapshots * responses.turns(band.frequencies_hz))
    return replace(
        window,
        tones=tuple(corrected_line(each, responses) for each in window.tones),
        delays=tuple(each.corrected(responses) for each in window.delays),
        band=band,
    )


def _levels(spectrum_db: Floats) -> Any:
    # Adding zero turns -0.0 into 0.0.
    return (spectrum_db.round(2) + 0.0).tolist()
