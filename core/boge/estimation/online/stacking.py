"""The looks at a still cable, added up coherently so that one update takes in several.

Each wavefront is divided by the one that the track predicts from its source's new bearing, so a
moving source is not smeared. What is left is also tested for a change of shape, at every look.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from boge.estimation.measurements.arrivals import strays_among
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.model.sources import BEARING, BY_SOURCE, LEAD, source_paths
from boge.estimation.online.looks import Look
from boge.estimation.online.process_noise import ProcessNoise
from boge.estimation.online.records import Estimate
from boge.estimation.online.shape_filter import ShapeFilter
from boge.typing import Complexes, Floats

# A cable is still once it bends by less than this share of its prior spread in a second. Over a
# stack, even a prior of half a radian then lets a link turn by under a tenth of a degree.
_STILL_RATE = 0.003
_LONGEST_S = 0.95
# A change of shape is sought in this many smooth modes. A false alarm only costs an update.
_MODES, _FALSE_ALARM = 8, 0.01


@dataclass(eq=False)
class _Sum:
    """One sound's wavefronts, less their prediction."""

    source: int
    before: Complexes
    """The phasors that the last update left unexplained."""
    weighted: Complexes | float = 0.0
    weights: Floats | float = 0.0
    count: int = 0


class Stack:
    """The looks since a track's last update."""

    def __init__(self, track: ShapeFilter, estimate: Estimate, scale: float) -> None:
        self._track, self._estimate, self._scale = track, estimate, scale
        state, self._length_m = track.solution.state, track.solution.problem.cable.length_m
        self._sources, self._time_s = state.sources.copy(), track.time_s
        self._leads_m = state.leads_m
        self._rates_m = [each[:, BY_SOURCE][:, BEARING] for each in state.paths]
        self._modes = [_modes(each) for each in self._rates_m]
        self._sums = {
            each.front.sound: _Sum(source, np.exp(1j * np.angle(self._left(each.front, source))))
            for each in track.solution.problem.observations
            for source in each.sources
        }
        self._looks: list[Look] = []
        self.changed = False
        """A look has shown a change of shape."""

    @classmethod
    def after(cls, track: ShapeFilter, estimate: Estimate, scale: float) -> "Stack | None":
        """None unless the cable is still, and each sound has one source."""
        still = track.process_noise.rate < _STILL_RATE and track.turn_rates
        single = all(len(each.sources) == 1 for each in track.solution.problem.observations)
        return cls(track, estimate, scale) if still and single else None

    @property
    def sounds(self) -> set[int]:
        """Those that it adds up."""
        return set(self._sums)

    def has_room(self, time_s: float) -> bool:
        """Whether a look at this time may wait for a later update."""
        return time_s - self._track.time_s < _LONGEST_S * self._scale

    def add(self, look: Look) -> bool:
        """Take in the look's known sounds, unless they show that the shape has changed."""
        fronts = [each for each in look.fronts if each.sound in self._sums]
        if self.changed or not fronts or look.sporadic:
            return False
        sources, leads_m = self._sources.copy(), self._leads_m
        elapsed_s = (look.time_s - self._time_s) / self._scale
        self._turn(np.multiply(self._track.turn_rates, elapsed_s))
        turns_rad, self.changed = self._innovations(fronts)
        if self.changed:
            self._sources, self._leads_m = sources, leads_m
            return False
        self._turn(turns_rad)
        for front in fronts:
            total = self._sums[front.sound]
            left = self._left(front, total.source)
            size = 1.0 if front.noise_free_size else abs(left.sum()) / np.count_nonzero(left)
            weights = (left != 0) * size**2 / np.maximum(front.noise, 1e-12 * size**2)
            if front.leads_m is not None:
                errors_rad = front.wavenumber * front.leads_m - self._phases(front, total.source)
                weights *= ~strays_among(front, errors_rad)
            total.weighted += weights * left / size
            total.weights += weights
            total.count += 1
        self._time_s = look.time_s
        self._looks.append(look)
        return True

    @property
    def look(self) -> Look | None:
        """The newest look, with the earlier ones averaged into it. None if there are none."""
        if not self._looks:
            return None
        newest = self._looks[-1]
        fronts = [self._mean(e) if e.sound in self._sums else e for e in newest.fronts]
        return replace(newest, fronts=fronts, stacked=len(self._looks))

    @property
    def estimate(self) -> Estimate:
        """The last update's, with the sources where they are now."""
        turns_rad = self._sources[:, BEARING] - self._track.solution.bearings_rad
        turns_deg = dict(zip(self._track.names, np.degrees(turns_rad).tolist(), strict=True))
        arrivals = (
            replace(each, bearing_deg=(each.bearing_deg + turns_deg[each.source]) % 360.0)
            for each in self._estimate.arrivals
        )
        return replace(self._estimate, arrivals=tuple(arrivals))

    def _innovations(self, fronts: list[Wavefront]) -> tuple[Floats, bool]:
        """How much further each source has turned, and whether smooth phase errors remain."""
        pulls, precisions = np.zeros((2, len(self._sources)))
        chi2 = freedom = 0.0
        for front in fronts:
            total = self._sums[front.sound]
            modes, rates_m = self._modes[total.source], self._rates_m[total.source]
            errors = np.angle(self._left(front, total.source) * total.before.conj()) * front.heard
            smooth = errors @ modes
            variance = float(errors @ errors - smooth @ smooth) / max(len(errors) - len(smooth), 1)
            # Gross errors are no excuse for themselves.
            variance = min(max(variance, front.noise_rad**2), 4 * front.noise_rad**2)
            chi2, freedom = (
                chi2 + float(smooth[2:] @ smooth[2:]) / variance,
                freedom + len(smooth) - 2,
            )
            reach = front.wavenumber * (rates_m @ modes[:, 1])
            pulls[total.source] += reach * smooth[1] / variance
            precisions[total.source] += reach**2 / variance
        still = chi2 < chdtri(freedom, _FALSE_ALARM)
        return pulls / np.maximum(precisions, 1e-12), not still

    def _turn(self, turns_rad: Floats) -> None:
        self._sources[:, BEARING] += turns_rad
        offsets_m = self._track.solution.state.offsets_m
        self._leads_m = [source_paths(offsets_m, e, self._length_m)[:, LEAD] for e in self._sources]

    def _phases(self, front: Wavefront, source: int) -> Floats:
        errors = self._track.solution.state.errors
        phases = front.wavenumber * self._leads_m[source]
        return phases + errors.shifts_rad(front) if errors else phases

    def _left(self, front: Wavefront, source: int) -> Complexes:
        """The values over their prediction, with no overall phase."""
        left = front.values * np.exp(-1j * self._phases(front, source))
        return np.asarray(left * np.exp(-1j * np.angle(left.sum())))

    def _mean(self, newest: Wavefront) -> Wavefront:
        total = self._sums[newest.sound]
        weights = np.where((newest.values != 0) & (total.weights > 0), total.weights, math.inf)
        mean, phases = total.weighted / weights, self._phases(newest, total.source)
        if newest.noise_free_size:
            mean = np.exp(1j * np.angle(mean)) * (mean != 0)
        # What persists from look to look is not reduced.
        kept = 1 + newest.persistent * (total.count - 1)
        timed = newest.leads_m is not None
        return replace(
            newest,
            values=mean * np.exp(1j * phases),
            noise=kept / weights,
            leads_m=(phases + np.angle(mean)) / newest.wavenumber if timed else None,
            persistent=newest.persistent * total.count / kept,
        )


def no_longer_still(track: ShapeFilter) -> ShapeFilter:
    """With enough process noise to follow a change. It takes four quiet looks to die down."""
    rate = max(track.process_noise.rate, 2 * _STILL_RATE)
    return replace(track, process_noise=ProcessNoise(rate))


def _modes(rates_m: Floats) -> Floats:
    """Orthonormal columns: a common phase, a turn of the source, and then smooth bends."""
    count = min(_MODES, len(rates_m) // 3)
    bends = np.cos(np.pi * np.outer(np.linspace(0, 1, len(rates_m)), np.arange(1, count + 1)))
    return np.linalg.qr(np.column_stack([np.ones(len(rates_m)), rates_m, bends]))[0]
