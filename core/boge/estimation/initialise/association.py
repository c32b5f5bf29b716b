"""Which source, or sources, each wavefront comes from."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boge.array import link_tolerances
from boge.estimation import work
from boge.estimation.initialise.locate import locate, locate_delays
from boge.estimation.initialise.sky import delay_errors
from boge.estimation.initialise.unwrapping import unwrapped
from boge.estimation.measurements.arrivals import (
    Observation,
    observation_of,
    remainder,
    single_arrival,
)
from boge.estimation.measurements.wavefront import Wavefront, coherence
from boge.estimation.model.channels import ChannelErrors
from boge.estimation.model.sources import BY_SOURCE, LEAD, SLOWNESS, TRIED_SLOWNESSES, source_paths
from boge.estimation.task import Task
from boge.typing import Complexes, Floats

MOST_SOURCES = 8
_MOST_COHERENT = 3
# A known source keeps a wavefront unless a new one leaves this much less of it unexplained.
_CLEARLY_BETTER = 0.6
# A wavefront that ripples more than this may be two coherent sources.
MIXED_RIPPLE = 0.07
# The share of what is left, beyond noise, that a further coherent source must explain.
_FURTHER_SHARE = 0.45
_MOST_OVERLAP = 0.7
# This share of the coherence that noise allows means half a radian of misfit.
_POOR = 0.9
# With more phase noise than this, neighbours alone no longer give the whole turns.
_UNWRAPPED_RAD = 0.5
# Delays join a known source unless their own gains this much χ². Two noisy fits of a source's three
# parameters differ by more once in 200 times, and a needless source costs little.
_OWN_SOURCE_GAIN = 26.0
# With smooth phase errors under this, a source is near enough its best fit for that to be linear.
_NEAR_RAD = 0.1


class Sources:
    """The sources around one shape. The list grows as wavefronts call for new ones."""

    errors = None
    """It works on wavefronts that have had any channel errors taken out."""

    def __init__(self, task: Task, offsets_m: Floats, known: Sequence[Floats] | Floats) -> None:
        self._task, self._offsets = task, offsets_m
        self.parameters: list[Floats] = []
        self.leads_m: list[Floats] = []
        for source in known:
            self._add(source)

    def observe(self, front: Wavefront, mixed: bool = True) -> Observation | None:
        """The wavefront as a measurement of its sources. None if it fits no source."""
        if front.leads_m is not None:
            source = self._timed_source(front)
            return None if source is None else observation_of(front, (source,), self)
        if self._task.cable.free and (observation := self._on_rough_shape(front)):
            return observation
        first = self._main_source(front)
        if first is None:
            return None
        sources: tuple[int, ...] = (first,)
        while mixed and front.ripple > MIXED_RIPPLE and len(sources) < _MOST_COHERENT:
            further = self._further_source(front, sources)
            if further is None:
                break
            sources = (*sources, further)
        return observation_of(front, sources, self)

    def observe_through(self, errors: ChannelErrors | None, front: Wavefront) -> Observation | None:
        """The same, for a wavefront that was heard through channels with these errors."""
        if errors is None:
            return self.observe(front)
        shifts_rad = errors.shifts_rad(front)
        observation = self.observe(front.shifted(-shifts_rad))
        return observation and observation.restored(front, shifts_rad)

    @staticmethod
    def renumbered(
        observations: Sequence[Observation],
    ) -> tuple[list[int], tuple[Observation, ...]]:
        """The sources that the observations use, and the observations counting only those."""
        used = list(dict.fromkeys(source for each in observations for source in each.sources))
        return used, tuple(
            replace(each, sources=tuple(map(used.index, each.sources))) for each in observations
        )

    def located(self, front: Wavefront) -> Floats:
        """The one source that best explains a wavefront, whether or not it is known already."""
        work.checkpoint()
        task = self._task
        if front.leads_m is not None:
            level = locate_delays(front, self._offsets, task.cable.length_m, task.sector_cost)
            return task.sky.lifted(front, self._offsets, level) if task.sky.open else level
        source, _ = self._locate(front, front.phasors)
        # Echoes can pass for an elevation.
        if front.ripple >= MIXED_RIPPLE:
            return source
        found, poor = self._match(front, source), _POOR * _expected(front)
        # A wavefront that no level source explains may come from above.
        for slowness in TRIED_SLOWNESSES if found < poor and not task.cable.free else ():
            other = self._locate(front, front.phasors, slowness)[0]
            if (match := self._match(front, other)) > max(found, poor) and other[SLOWNESS] < 0:
                source, found = other, match
        if not task.sky.open:
            return source
        if found < poor:
            timed = unwrapped(front, link_tolerances(task.array))
        else:
            guess = single_arrival(front, 0, np.zeros(len(front.values)))
            phases = guess.rewrapped(Sources(task, self._offsets, [source])).phases
            timed = replace(front, leads_m=phases / front.wavenumber)
        lifted = task.sky.lifted(timed, self._offsets, source)
        return lifted if self._match(front, lifted) > _POOR * found else source

    def _on_rough_shape(self, front: Wavefront) -> Observation | None:
        """A clean line that fits no source, unwrapped on its own. None for any other.

        Earlier sources show a free cable along their lines of sight only. From another, it may be
        wavelengths out, so its beam is no guide.
        """
        poor = _POOR * _expected(front)
        if front.ripple >= MIXED_RIPPLE or front.noise_rad > _UNWRAPPED_RAD:
            return None
        if self.leads_m and coherence(front, np.array(self.leads_m)).max() > poor:
            return None
        if self._match(front, self.located(front)) > poor:
            return None
        timed = unwrapped(front, link_tolerances(self._task.array))
        if (source := self._timed_source(timed)) is None:
            return None
        return single_arrival(front, source, front.wavenumber * np.asarray(timed.leads_m))

    def _match(self, front: Wavefront, source: Floats) -> float:
        return float(coherence(front, self._leads(source)))

    def _known_source(self, front: Wavefront) -> int | None:
        """The source that delays fit so well that no change to it would gain, if there is one."""
        if not self.leads_m:
            return None
        index = int(np.var((self.leads_m - np.asarray(front.leads_m))[:, front.heard], 1).argmin())
        paths = source_paths(self._offsets, self.parameters[index], self._task.cable.length_m)
        errors, weights = delay_errors(front, paths[:, LEAD])
        rough = np.mean(np.diff(errors[weights > 0]) ** 2) / 2
        if np.average(errors**2, weights=weights) > rough + _NEAR_RAD**2:
            return None
        roots = np.sqrt(weights)
        columns = roots[:, None] * np.column_stack([np.ones(len(paths)), paths[:, BY_SOURCE]])
        gain = np.sum((roots * errors @ np.linalg.qr(columns)[0]) ** 2)
        return index if gain < _OWN_SOURCE_GAIN * max(rough / front.noise_rad**2, 1.0) else None

    def _timed_source(self, front: Wavefront) -> int | None:
        if (known := self._known_source(front)) is not None:
            return known
        source = self.located(front)
        errors, weights = delay_errors(front, self._leads(source))
        own = errors**2 @ weights
        gains = []
        for leads in self.leads_m:
            missed = delay_errors(front, leads)[0]
            gains.append((missed - np.average(missed, weights=weights)) ** 2 @ weights - own)
        # The noise may be understated. What varies smoothly is the shape's error instead.
        steps = np.diff(errors[weights > 0])
        inflation = max(np.mean(steps**2) / (2 * front.noise_rad**2), 1.0)
        full = len(self.parameters) >= MOST_SOURCES
        if gains and min(gains) < _OWN_SOURCE_GAIN * inflation + full * own:
            return int(np.argmin(gains))
        return None if full else self._add(source)

    def _main_source(self, front: Wavefront) -> int | None:
        # Random phases reach about this coherence somewhere in a scan.
        chance = min(np.sqrt(9 / np.count_nonzero(front.heard)), 0.8)
        known = coherence(front, np.array(self.leads_m)) if self.leads_m else np.zeros(1)
        best = int(known.argmax())
        if self.leads_m and known[best] > max(chance, _expected(front)):
            return best
        source = self.located(front)
        found = self._match(front, source)
        if found > chance and 1 - found < _CLEARLY_BETTER * (1 - known[best]) + (
            known[best] < 0.7 * found
        ):
            return self._add(source) if len(self.parameters) < MOST_SOURCES else None
        return best if known[best] > 0.7 * chance else None

    def _further_source(self, front: Wavefront, sources: tuple[int, ...]) -> int | None:
        left = remainder(front, sources, self)
        power, noise = np.vdot(left, left).real, front.noise[front.heard].sum()
        heard = np.count_nonzero(front.heard)
        if power < (1 + 4 / np.sqrt(heard)) * noise:
            return None
        needed = max(_FURTHER_SHARE * (1 - noise / power), min(16 / heard, 0.85))
        for index, leads in enumerate(self.leads_m):
            match = abs(np.exp(-1j * front.wavenumber * leads) @ left) ** 2 / (heard * power)
            if index not in sources and match > needed:
                return index
        # One or two sources are about equally loud everywhere. Echoes have a kurtosis of 2.
        kurtosis = heard * np.sum(np.abs(left) ** 4) / power**2
        if kurtosis > 2 - 0.35 * (1 - noise / power) ** 2 or len(self.parameters) == MOST_SOURCES:
            return None
        source, share = self._locate(front, left)
        together = [self._leads(source), *(self.leads_m[index] for index in sources)]
        if share < needed or not resolved(front.wavenumber, together):
            return None
        return self._add(source)

    def _locate(
        self, front: Wavefront, values: Complexes, slowness: float = 0.0
    ) -> tuple[Floats, float]:
        length_m = self._task.cable.length_m
        return locate(
            values, front.wavenumber, self._offsets, length_m, self._task.sector_cost, slowness
        )

    def _leads(self, source: Floats) -> Floats:
        return source_paths(self._offsets, source, self._task.cable.length_m)[:, LEAD]

    def _add(self, source: Floats) -> int:
        self.parameters.append(source)
        self.leads_m.append(self._leads(source))
        return len(self.parameters) - 1


def _expected(front: Wavefront) -> float:
    """The coherence with its own source. Multipath disturbs phases about as much as amplitudes."""
    return float(np.exp(-0.65 * front.noise_rad**2 - 2 * front.ripple**2) - 0.004)


def resolved(wavenumber: float, leads_m: Sequence[Floats]) -> bool:
    """Whether each of these sources lies outside the others' beams."""
    steering = np.exp(1j * wavenumber * np.array(leads_m))
    overlaps = np.abs(steering @ steering.conj().T) / steering.shape[1]
    return bool(np.triu(overlaps, 1).max() < _MOST_OVERLAP)
