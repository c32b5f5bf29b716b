"""One local optimum, with its evidence and its average over the priors."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from boge.estimation import work
from boge.estimation.measurements.heights import ECHO_RIPPLE
from boge.estimation.model.blocks import Members, Parameters
from boge.estimation.model.corners import shape_log_weight
from boge.estimation.model.priors import NUISANCE, SHAPE, Prior
from boge.estimation.model.sources import (
    BEARING,
    CURVATURE,
    ELEVATION,
    SAME_COSINE,
    SLOWNESS,
    SOURCES,
    is_elevated,
    log_possible_slowness,
)
from boge.estimation.solve.evidence import gaussian_evidences, group_evidences
from boge.estimation.solve.gauss_newton import Hessian
from boge.estimation.solve.problem import Linearisation, Problem, State
from boge.typing import Floats, Integers, Mask

# Only so many priors, with at least this posterior weight, add their own covariance.
_MOST_COUNTED, _LEAST_WEIGHT = 5, 0.02
# A prior this far behind the best, in log evidence, is not tried again at the same optimum.
_HOPELESS = 12.0
# A wavefront can curve the wrong way by about this much: by refraction, and with echoes too.
_HOLLOW_CURVATURES = 0.002, 0.005
_BASIN_RAD = math.radians(8.0)


@dataclass(frozen=True, eq=False)
class Sweep:
    """Some members of one prior family, each integrated against the linearised likelihood."""

    members: Integers
    log_evidences: Floats
    """Including each member's prior weight."""
    steps: Floats
    """To each member's posterior mean."""

    @property
    def best(self) -> int:
        """The member with the most evidence."""
        return int(self.members[np.argmax(self.log_evidences)])

    @cached_property
    def weights(self) -> Floats:
        """Each member's posterior probability."""
        relative = np.exp(self.log_evidences - self.log_evidences.max())
        return np.asarray(relative / relative.sum())

    @property
    def contenders(self) -> Integers:
        """The members worth trying again."""
        return np.extract(self.log_evidences > self.log_evidences.max() - _HOPELESS, self.members)


@dataclass(frozen=True, eq=False)
class Solution:
    """A problem at a local optimum, under one member of each of its prior families."""

    problem: Problem
    state: State
    linear: Linearisation
    members: Members
    shape_members: Integers | None = None
    """The shape priors still in the running. None for all."""
    log_weight: float = 0.0
    """The log prior probability of what else the solution assumes, such as its model."""
    sound_correction: float = 0.0
    """Added to the sound's log likelihood, where the observations only approximate it."""
    slid: frozenset[int] = field(default=frozenset(), kw_only=True)
    """The sources' priors under which the fit was found to slide into another basin."""
    member_log_odds: float = 0.0
    """For ranking rough fits: the log prior odds of `members`, against the usual broad ones."""

    @property
    def bearings_rad(self) -> Floats:
        """Of the sources, at the optimum."""
        return self.state.sources[:, BEARING]

    @property
    def mean_bearings_rad(self) -> Floats:
        """Their posterior mean."""
        return self.parameters[SOURCES][:, BEARING]

    @property
    def wavenumber(self) -> float:
        """Of the finest wavefront."""
        return max(each.front.wavenumber for each in self.problem.observations)

    @cached_property
    def residuals(self) -> Floats:
        """The share of each wavefront's power that is left unexplained."""
        return np.array([each.unexplained(self.state) for each in self.problem.observations])

    @cached_property
    def misfit(self) -> float:
        """The same for the wavefront that fits best, beyond its noise."""
        noise = [each.front.noise_share for each in self.problem.observations]
        return max(float(np.min(self.residuals - noise)), 0.0)

    @cached_property
    def prior(self) -> Prior:
        """The prior in force."""
        return self.problem.layout.prior(self.members, self.state.parameters)

    def sweep(self, group: str) -> Sweep:
        """The priors of one group of blocks, with those of the others in force."""
        if group not in self._sweeps:
            self._sweeps[group] = self._sweep(group)
        return self._sweeps[group]

    @property
    def sweeps(self) -> list[Sweep]:
        """One for each group."""
        return [self.sweep(group) for group in self.members]

    @cached_property
    def plain_log_evidence(self) -> float:
        """By Laplace's method, under the prior in force alone."""
        integral = self._in_force[0] + self.sound_correction
        weight = self.log_weight + shape_log_weight(self.problem.cable, self.state.offsets_m)
        weight += float(self._log_possible(self.last_step, self.members[NUISANCE]))
        return self.problem.log_constant - self.state.cost / 2 + integral + weight

    @cached_property
    def log_evidence(self) -> float:
        """Averaged over the families, taking them as independent."""
        in_force = self._in_force[0]
        gains = (np.logaddexp.reduce(sweep.log_evidences) - in_force for sweep in self.sweeps)
        return self.plain_log_evidence + float(sum(gains))

    @property
    def fitted_log_odds(self) -> float:
        """How much likelier the phases are at this optimum than drawn at random."""
        perfect = sum(each.log_constant for each in self.problem.observations)
        misfit = sum(residual @ residual for residual in self.state.sound_residuals)
        return float(perfect - misfit / 2 + self.sound_correction)

    @cached_property
    def sound_log_odds(self) -> float:
        """The same, less the price of having tuned the parameters to them."""
        silent = self._integral(self.linear.survey_information, self.linear.survey_gradient)[0]
        return self.fitted_log_odds + self._in_force[0] - silent + self._placing_corners

    @property
    def _placing_corners(self) -> float:
        """The log probability of the cable's choice of joints, which is tuned to the sound too."""
        cable = self.problem.cable
        return cable.log_weight if len(cable.corners) < len(cable.lengths_m) - 1 else 0.0

    @cached_property
    def root(self) -> Floats:
        """C, with C Cᵀ the covariance under the prior in force."""
        return Hessian(self.linear.information, self.prior.sigmas).root()

    @property
    def log_integral(self) -> float:
        """Of the linearised likelihood, against the prior in force."""
        return self._in_force[0]

    @property
    def last_step(self) -> Floats:
        """From the state to the optimum of the linearised problem."""
        return self._in_force[1]

    @cached_property
    def mean_step(self) -> Floats:
        """From the state to the posterior mean."""
        repeats = (len(self.members) - 1) * self.last_step
        return np.asarray(sum(each.weights @ each.steps for each in self.sweeps) - repeats)

    @cached_property
    def parameters(self) -> Parameters:
        """The posterior mean."""
        return self.state.parameters + self.mean_step

    @cached_property
    def positions_m(self) -> Floats:
        """The posterior mean."""
        return self.state.positions_m + self.linear.derivatives.moves_m(self.mean_step)

    @cached_property
    def mixed_root(self) -> Floats:
        """C, wider than it is tall, with C Cᵀ the covariance over the families."""
        sweep = self.sweep(NUISANCE)
        likeliest = np.argsort(-sweep.weights)[:_MOST_COUNTED]
        counted = likeliest[sweep.weights[likeliest] >= _LEAST_WEIGHT]
        columns = []
        for index in counted:
            member, root = int(sweep.members[index]), self.root
            if member != self.members[NUISANCE]:
                members = {**self.members, NUISANCE: member}
                prior = self.problem.layout.prior(members, self.state.parameters)
                root = Hessian(self.linear.information, prior.sigmas).root()
            columns.append(root * np.sqrt(sweep.weights[index] / sweep.weights[counted].sum()))
        for each in self.sweeps:
            columns.append((each.steps - each.weights @ each.steps).T * np.sqrt(each.weights))
        return np.hstack([*columns, self._slack_root])

    @cached_property
    def _own_root(self) -> Floats:
        return np.hstack([self.root, self._slack_root]) if self.problem.cable.free else self.root

    @cached_property
    def _slack_root(self) -> Floats:
        """The bends of a free cable that only take up its slack, as a column of a root.

        They could as well go the other way, which the linearised posterior cannot show. They are
        what is undone if the references no longer fix the length of each span.
        """
        size, references = self.problem.layout.size, self.problem.references
        if not self.problem.cable.free:
            return np.zeros((size, 0))
        chords = np.diff(self.state.offsets_m[references.elements], axis=0)
        chords /= np.maximum(np.linalg.norm(chords, axis=1, keepdims=True), 1e-12)
        rows = references.rows(self.state, self.linear.derivatives).reshape(-1, 3, size)
        rows = np.einsum("ra,ran->rn", chords, rows[1:])
        pulls = (chords * references.residual(self.state).reshape(-1, 3)[1:]).sum(axis=1)
        loose = Hessian(self.linear.information - rows.T @ rows, self.prior.sigmas)
        return math.sqrt(2) * loose.solve((pulls - rows @ self.last_step) @ rows)[:, None]

    @cached_property
    def variances_m2(self) -> Floats:
        """(elements,): the expected squared position error, over the families."""
        problem, references = self.problem, self.problem.references
        rows = references.rows(self.state, self.linear.derivatives)
        # The floor under the references' sigmas is there for the arithmetic, and is no real error.
        unreal = self.spread_m2(self.root @ (rows @ self.root).T * references.floor_shares)
        variances = self.spread_m2(self.mixed_root)
        variances = np.maximum(variances - unreal, 1e-4 * variances)
        return np.asarray(variances + problem.cable.left_out_m2)

    @cached_property
    def own_variances_m2(self) -> Floats:
        """The same under the priors in force alone."""
        return self.spread_m2(self._own_root) + self.problem.cable.left_out_m2

    @cached_property
    def shape_variance_m2(self) -> float:
        """The mean of `variances_m2` that is left after the best shift and turn."""
        return self.deformation_m2(self.mixed_root) + float(self.problem.cable.left_out_m2.mean())

    @cached_property
    def own_shape_variance_m2(self) -> float:
        """The same under the priors in force alone."""
        return self.deformation_m2(self._own_root) + float(self.problem.cable.left_out_m2.mean())

    def deformation_m2(self, root: Floats) -> float:
        """The mean of `spread_m2` that is left after the best shift and turn."""
        return self.linear.derivatives.deformation_m2(root, self.state.offsets_m)

    def spread_m2(self, root: Floats) -> Floats:
        """(elements,): the position variance that parameters of covariance C Cᵀ have, given C."""
        return self.linear.derivatives.variances_m2(root)

    def _log_possible(self, steps: Floats, members: Integers | int) -> Floats:
        """The log probability, after each step, that a real source could give each wavefront."""
        places = self.problem.layout.places(SOURCES)[:, SLOWNESS]
        slowness = self.state.sources[:, SLOWNESS] + steps[..., places]
        clean = [e.sources[0] for e in self.problem.observations if e.front.ripple < ECHO_RIPPLE]
        return self._log_in_front(steps) + log_possible_slowness(slowness, clean, members)

    def leaves_basin(self, steps: Floats) -> Mask:
        """The steps that move every source too far for the linearisation to say what is there.

        Such a place has starts of its own. Followed from here, it would swallow its rival.
        """
        before = self.state.sources
        after = before + steps[:, self.problem.layout.places(SOURCES)]
        turned = np.abs(after - before)[..., BEARING] > _BASIN_RAD
        lifted = np.abs(np.cos(after) - np.cos(before))[..., ELEVATION] > SAME_COSINE
        return np.asarray((turned | lifted).all(axis=1) & bool(len(before)))

    def _log_in_front(self, steps: Floats) -> Floats:
        """The log probability, after each step, that no wavefront curves as no source's can."""
        places = self.problem.layout.places(SOURCES)[:, CURVATURE]
        curvatures = self.state.sources[:, CURVATURE] + steps[..., places]
        if (curvatures >= 0).all():
            return np.zeros(steps.shape[:-1])
        ripple = max(each.front.ripple for each in self.problem.observations)
        allowed = np.interp(ripple, [0.0, ECHO_RIPPLE], _HOLLOW_CURVATURES)
        sigmas = np.linalg.norm(self.root[places], axis=1) + allowed
        return np.asarray(np.minimum(log_ndtr(curvatures / sigmas) + math.log(2), 0.0).sum(-1))

    @cached_property
    def _in_force(self) -> tuple[float, Floats]:
        return self._integral(self.linear.information, self.linear.gradient)

    def _integral(self, information: Floats, gradient: Floats) -> tuple[float, Floats]:
        work.EVIDENCE.spend(len(gradient) ** 3)
        offsets = (self.prior.means - self.state.parameters.vector)[None]
        logs, steps = gaussian_evidences(information, gradient, offsets, self.prior.sigmas[None])
        return (float(logs[0]) if math.isfinite(logs[0]) else -math.inf), steps[0]

    @cached_property
    def _sweeps(self) -> dict[str, Sweep]:
        return {}

    def _sweep(self, name: str) -> Sweep:
        layout, linear = self.problem.layout, self.linear
        family, places = layout.groups[name].family, layout.groups[name].places
        members = self.shape_members if name == SHAPE else None
        if members is None:
            members = np.arange(len(family.sigmas))
        offsets = np.tile(self.prior.means - self.state.parameters.vector, (len(members), 1))
        shifts = family.means[members] - family.means[self.members[name]]
        offsets[:, places] += np.where(np.isnan(shifts), 0.0, shifts)
        sigmas = np.tile(self.prior.sigmas, (len(members), 1))
        sigmas[:, places] = family.sigmas[members]
        logs, steps = group_evidences(linear.information, linear.gradient, offsets, sigmas, places)
        logs += family.log_weights[members]
        if name == layout.blocks[SOURCES].group:
            if heights := self.problem.heights:
                logs += heights.log_odds_of_fast_sound * is_elevated(members)
            # Else a wrong sound speed could hide behind a wavefront that curves the wrong way.
            logs += self._log_possible(steps, members)
            logs -= self._log_possible(self.last_step, self.members[name])
            elsewhere = self.leaves_basin(steps) | np.isin(members, list(self.slid))
            logs[elsewhere & (members != self.members[name])] = -math.inf
        return Sweep(members, logs, steps)
