"""References, headings and depths that move, filtered to any moment."""

import math
from dataclasses import replace

import numpy as np

from boge.array import Array, Reference
from boge.conventions import bearing_difference
from boge.estimation.measurements.depths import Depth
from boge.estimation.measurements.headings import Heading
from boge.estimation.measurements.survey import Survey
from boge.estimation.source_tracks import SourceTracks
from boge.geometry.alignment import RigidMotion
from boge.signal.kalman import ConstantVelocity
from boge.typing import Floats

# Rows for a sensor at rest, drifting and manoeuvring: the density of its acceleration, and the
# sigma of its first velocity. In metres, then in degrees.
_POSITION_MODELS = np.array([[0.0, 0.0], [3e-4, 1.0], [2e-2, 4.0]])
_HEADING_MODELS = np.array([[0.0, 0.0], [1e-2, 0.5], [0.5, 3.0]])
# After this long with no reading, the next starts afresh, and the last velocity is not followed.
_STALE_S = 30.0
# A reading that no other has followed within this time was a survey, and not the start of a track.
_SECOND_READING_S = 5.0
_WILD_SIGMAS = 8.0
_SCORE_MEMORY = 0.85
_FINEST_SIGMA = 1e-4


class _FilterBank:
    """Constant-velocity Kalman filters side by side. The one that has predicted best is used."""

    def __init__(self, models: Floats, time_s: float, value: Floats, sigma: float) -> None:
        self.time_s, self.doubted, self.readings = time_s, False, 1
        self._densities = models[:, 0].tolist()
        self._states = [ConstantVelocity(value, 0 * value, sigma**2, v**2) for v in models[:, 1]]
        self._scores = np.zeros(len(models))
        self.finest_sigma = sigma
        """Of any one reading."""

    def add(self, time_s: float, value: Floats, sigma: float) -> bool:
        """Take a reading, unless no model can account for it."""
        states = [self._predicted(model, time_s) for model in range(len(self._states))]
        spreads = np.array([state.value_variance + sigma**2 for state in states])
        squares = np.array([np.sum((value - state.value) ** 2) for state in states]) / spreads
        if squares.min() > _WILD_SIGMAS**2:
            return False
        self._states = [state.updated(value - state.value, sigma**2) for state in states]
        surprise = np.minimum(squares, 50.0) + len(value) * np.log(spreads)
        self._scores = _SCORE_MEMORY * self._scores - surprise / 2
        self.time_s, self.doubted, self.readings = time_s, False, self.readings + 1
        self.finest_sigma = min(self.finest_sigma, sigma)
        return True

    def at(self, time_s: float) -> tuple[Floats, float]:
        """The value and its sigma."""
        model, ahead_s = int(self._scores.argmax()), time_s - self.time_s
        last, variance = self._states[model], self._predicted(model, time_s).value_variance
        followed_s = float(np.clip(ahead_s, -_STALE_S, _STALE_S))
        variance += (ahead_s - followed_s) ** 2 * (last.rate @ last.rate)
        return last.value + followed_s * last.rate, math.sqrt(max(variance, 0.0))

    def _predicted(self, model: int, time_s: float) -> ConstantVelocity:
        return self._states[model].predicted(time_s - self.time_s, self._densities[model])


def _take(
    tracks: dict[int, _FilterBank],
    key: int,
    models: Floats,
    time_s: float,
    value: Floats,
    sigma: float,
) -> None:
    track, sigma = tracks.get(key), max(sigma, _FINEST_SIGMA)
    if track and abs(time_s - track.time_s) < _STALE_S:
        if track.add(time_s, value, sigma):
            return
        # One wild reading is a glitch. A second means that the sensor has really moved.
        if not track.doubted:
            track.doubted = True
            return
    tracks[key] = _FilterBank(models, time_s, value, sigma)


def motion_onto(positions_m: Floats, survey: Survey) -> RigidMotion:
    """The rigid motion that brings elements at these positions (R, 3) nearest their references."""
    _, targets, sigmas = survey.table
    return RigidMotion.between(positions_m, targets, 1 / np.maximum(sigmas, 0.01) ** 2)


class Navigator:
    """The configured references, overtaken by readings as they come."""

    def __init__(
        self, array: Array, last_known: Survey | None = None, sources: SourceTracks | None = None
    ) -> None:
        self._configured = Survey.of(array)
        if last_known:
            depths = {each.element: each for each in (*last_known.depths, *self._configured.depths)}
            self._configured = replace(last_known, depths=tuple(depths.values()))
        self._fixed = array.motion == "fixed"
        self._length_m = sum(array.link_lengths_m)
        self._positions: dict[int, _FilterBank] = {}
        self._headings: dict[int, _FilterBank] = {}
        self._depths: dict[int, _FilterBank] = {}
        self.sources = sources or SourceTracks(array.sound_speed_mps)

    @property
    def moving(self) -> bool:
        """Whether any reading has come."""
        return bool(self._positions or self._headings or self._depths)

    def add_position(self, time_s: float, reference: Reference) -> None:
        """Take a reading of where an element is."""
        position, sigma = np.array(reference.position_m), reference.sigma_m
        _take(self._positions, reference.element, _POSITION_MODELS, time_s, position, sigma)

    def add_heading(self, time_s: float, heading: Heading) -> None:
        """Take a reading of which way a link points."""
        value = np.array([heading.heading_deg])
        if track := self._headings.get(heading.link):
            expected = track.at(time_s)[0]
            value = expected + bearing_difference(value, expected)
        _take(self._headings, heading.link, _HEADING_MODELS, time_s, value, heading.sigma_deg)

    def add_depth(self, time_s: float, depth: Depth) -> None:
        """Take a reading of how deep an element is."""
        value = np.array([depth.depth_m])
        _take(self._depths, depth.element, _POSITION_MODELS, time_s, value, depth.sigma_m)

    def loosen(self, sigma_m: float) -> None:
        """Add this error to the references that no sensor reads."""
        references = tuple(
            Reference(each.element, each.position_m, math.hypot(each.sigma_m, sigma_m))
            for each in self._configured.references
        )
        self._configured = replace(self._configured, references=references)

    def survey(self, time_s: float) -> Survey:
        """What the sensors say of this moment."""
        if not self.moving:
            return self._configured
        references = {each.element: each for each in self._configured.references}
        for element, track in self._positions.items():
            position, sigma = self._reading(track, time_s)
            references[element] = Reference(element, position, min(sigma, self._length_m))
        headings = (
            Heading(link, float(value[0]) % 360.0, sigma)
            for link, track in sorted(self._headings.items())
            if abs(time_s - track.time_s) < _STALE_S
            for value, sigma in [self._reading(track, time_s)]
        )
        depths = {each.element: each for each in self._configured.depths}
        for element, track in self._depths.items():
            if self._fixed or abs(time_s - track.time_s) < _STALE_S:
                value, sigma = self._reading(track, time_s)
                # A pressure sensor's offset does not average away.
                depths[element] = Depth(element, float(value[0]), max(sigma, track.finest_sigma))
        return Survey(
            tuple(references[each] for each in sorted(references)),
            tuple(headings),
            depths=tuple(depths[each] for each in sorted(depths)),
        )

    def lost(self, time_s: float) -> bool:
        """Whether moving references have been silent so long that the array could be anywhere."""
        return self.moving and bool(self.survey(time_s).table[2].min() >= self._length_m / 4)

    def unseen_drift_m(self, time_s: float) -> float:
        """How far the whole array may have gone, while no reference has shown its speed yet."""
        tracks = [self._positions.get(each.element) for each in self._configured.references]
        ages_s = [time_s - each.time_s for each in tracks if each and each.readings == 1]
        if len(ages_s) < len(tracks) or not 0 < (age_s := min(ages_s)) < _SECOND_READING_S:
            return 0.0
        return age_s * float(_POSITION_MODELS[-1, 1])

    def _reading(self, track: _FilterBank, time_s: float) -> tuple[Floats, float]:
        if not self._fixed:
            return track.at(time_s)
        # A fixed cable stays where it was last read, and a sensor's bias does not average away.
        value, sigma = track.at(track.time_s)
        return value, max(sigma, track.finest_sigma)
