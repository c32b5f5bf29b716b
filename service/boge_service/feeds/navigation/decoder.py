"""Lines of NMEA 0183 as readings in boge's frame, each at its Unix time."""

import cmath
import math
from datetime import datetime

import numpy as np

from boge_service.config.geodesy import Origin
from boge_service.config.navigation import NavigationSection
from boge_service.feeds.navigation import ais, gps
from boge_service.feeds.navigation.sentences import TimedFix, Unused, nearest_s, sentence_in
from boge_service.messages import ReferenceFix, SourceFix

_MINUTE_S, _DAY_S = 60.0, 86_400.0
# A heading, a course or a GPS fix stands for this long.
_FRESH_S = 10.0
# How far the offset may point from where it is put, in radians: by a gyro, and by the course.
_HEADING_RAD, _COURSE_RAD = math.radians(2.0), math.radians(10.0)


class SentenceDecoder:
    """Most sentences give only a part of their time. `now_s` supplies the rest."""

    def __init__(self, settings: NavigationSection, origin: Origin, now_s: float = 0.0) -> None:
        self._settings, self._origin = settings, origin
        self.ships = ais.Ships()
        self.now_s = now_s
        """About when the next line was sent. Every time that a line gives moves it."""
        self.timed = False
        """Whether any line has given more of its time than the second."""
        self._heading = self._course = (-math.inf, 0.0)
        self._fixed_s = -math.inf

    def read(self, line: str) -> TimedFix | None:
        """The position in the line, if it completes one. Raises `Unused`."""
        sentence, stamp_s = sentence_in(line)
        if stamp_s is not None:
            self._set_time(stamp_s)
        if sentence[3:7] not in ("VDM,", "VDO,"):
            return self._own_ship(gps.read(sentence))
        report = self.ships.read(sentence)
        if isinstance(report, datetime) and stamp_s is None:
            self._set_time(report.timestamp())
        if not isinstance(report, ais.ShipReport):
            return None
        has_gps = abs(self.now_s - self._fixed_s) < _FRESH_S
        if sentence[5] == "O" and (has_gps or self._settings.own_ship != "source"):
            raise Unused("ignored")
        return self._other_ship(report)

    def _set_time(self, time_s: float) -> None:
        self.now_s, self.timed = time_s, True

    def _other_ship(self, report: ais.ShipReport) -> TimedFix:
        time_s = self.now_s
        if report.second is not None:
            time_s = nearest_s(report.second, _MINUTE_S, self.now_s)
            self.now_s = max(self.now_s, time_s)
        place = self._place(report.latitude, report.longitude)
        position_m = place.real, place.imag, 0.0 - report.depth_m
        fix = SourceFix(source=report.name, position_m=position_m, sigma_m=report.sigma_m, sample=0)
        return TimedFix(time_s, fix)

    def _own_ship(self, report: gps.OwnShipReport) -> TimedFix | None:
        if report.second_of_day is not None:
            near_s = self.now_s if report.day_s is None else report.day_s + report.second_of_day
            self._set_time(nearest_s(report.second_of_day, _DAY_S, near_s))
        if report.heading_deg is not None:
            self._heading = self.now_s, report.heading_deg
        if report.course_deg is not None:
            self._course = self.now_s, report.course_deg
        settings = self._settings
        # A receiver gives one fix in several sentences.
        if report.place is None or self.now_s == self._fixed_s:
            return None
        if settings.own_ship == "ignored":
            raise Unused("ignored")
        self._fixed_s = self.now_s
        offset, doubt_m = self._offset()
        place = self._place(*report.place) + offset
        at_m, sigma_m = (place.real, place.imag, settings.offset_m[2]), settings.sigma_m
        sigma_m = math.hypot(sigma_m, doubt_m)
        if settings.own_ship == "head":
            head = ReferenceFix(
                element=settings.element, position_m=at_m, sigma_m=sigma_m, sample=0
            )
            return TimedFix(self.now_s, head)
        source = SourceFix(source=settings.name, position_m=at_m, sigma_m=sigma_m, sample=0)
        return TimedFix(self.now_s, source)

    def _offset(self) -> tuple[complex, float]:
        """East + j north from the antenna, and its error."""
        forward_m, starboard_m, _ = self._settings.offset_m
        northbound = complex(starboard_m, forward_m)
        for (time_s, angle_deg), error in (
            (self._heading, _HEADING_RAD),
            (self._course, _COURSE_RAD),
        ):
            if abs(self.now_s - time_s) < _FRESH_S:
                return cmath.rect(1, -math.radians(angle_deg)) * northbound, error * abs(northbound)
        return 0j, abs(northbound)

    def _place(self, latitude: float, longitude: float) -> complex:
        origin = self._origin
        place = complex(*origin.east_north_m(np.array([latitude]), np.array([longitude]))[0])
        # The far side of the Earth projects onto the origin too.
        here, there, apart = np.radians([origin.latitude, latitude, longitude - origin.longitude])
        far_side = np.sin(here) * np.sin(there) + np.cos(here) * np.cos(there) * np.cos(apart) < 0
        if far_side or abs(place) > self._settings.range_m:
            raise Unused("distant")
        return place
