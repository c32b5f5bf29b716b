"""The joint least-squares problem, and its linearisation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boge.estimation import work
from boge.estimation.measurements.arrivals import Observation
from boge.estimation.measurements.heights import Heights
from boge.estimation.measurements.information_prior import InformationPrior
from boge.estimation.measurements.measurement import Measurement
from boge.estimation.measurements.references import Positions
from boge.estimation.measurements.survey import Survey
from boge.estimation.model.blocks import Layout, Parameters
from boge.estimation.model.cable import Cable
from boge.estimation.model.model import Derivatives, Model, Prediction
from boge.typing import Floats

# No reference is trusted beyond this share of the cable's length, or rounding would swamp the rest.
FINEST_SURVEY = 3e-6


@dataclass(frozen=True, eq=False)
class State(Prediction):
    """A prediction, with its residuals."""

    survey_residual: Floats
    sound_residuals: list[Floats]
    cost: float
    """Minus twice the log likelihood, up to `Problem.log_constant`."""

    @cached_property
    def residuals(self) -> Floats:
        """The survey's, and then the sound's."""
        return np.concatenate([self.survey_residual, *self.sound_residuals])


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The log likelihood near a state, as gᵀδ - δᵀHδ / 2 for the sound and the survey apart."""

    derivatives: Derivatives
    survey_rows: Floats
    sound_information: Floats
    sound_gradient: Floats
    survey_information: Floats
    survey_gradient: Floats

    @cached_property
    def information(self) -> Floats:
        """H."""
        return self.sound_information + self.survey_information

    @cached_property
    def gradient(self) -> Floats:
        """g."""
        return self.sound_gradient + self.survey_gradient

    def shifted(self, step: Floats, state: State) -> "Linearisation":
        """The same approximation, about the state that this step leads to."""
        return replace(
            self,
            sound_gradient=self.sound_gradient - self.sound_information @ step,
            survey_gradient=state.survey_residual @ self.survey_rows,
        )


@dataclass(frozen=True, eq=False)
class Problem:
    """A model, and everything that measures it."""

    model: Model
    survey: Survey
    observations: tuple[Observation, ...]
    survey_floor: float = FINEST_SURVEY
    """As a share of the cable's length. Raised while a fit is still far from its references."""
    earlier: InformationPrior | None = None
    heights: Heights | None = None
    """Set by `starting_at`."""

    @property
    def cable(self) -> Cable:
        """The model's."""
        return self.model.cable

    @property
    def layout(self) -> Layout:
        """The model's."""
        return self.model.layout

    @property
    def references(self) -> Positions:
        """The references, as this problem weighs them."""
        return self.survey.positions(self.survey_floor * self.cable.length_m)

    @property
    def log_constant(self) -> float:
        """The log likelihood of a perfect fit."""
        return sum(each.log_constant for each in (*self._surveyed, *self.observations))

    def starting_at(self, parameters: Parameters) -> "Problem":
        """With each source held to the height that it is nearest to."""
        known = self.survey.sources.known if self.survey.sources else ()
        return replace(self, heights=Heights(self.cable, parameters, self.observations, known))

    def alone(self) -> "Problem":
        """Without earlier sound, and with the slowness left to this sound."""
        return replace(self, model=replace(self.model, slowness=None), earlier=None)

    def state(self, parameters: Parameters) -> State:
        """Evaluate the model."""
        at = self.model.predict(parameters)
        work.RESIDUALS.spend(len(at.offsets_m), len(self._surveyed) + len(self.observations))
        survey = np.concatenate([each.residual(at) for each in self._surveyed])
        sound = [each.residual(at) for each in self.observations]
        cost = survey @ survey + sum(residual @ residual for residual in sound)
        if self.earlier:
            cost += self.earlier.cost(parameters)
        return State(
            parameters, at.offsets_m, at.paths, survey, sound, float(cost), errors=at.errors
        )

    def linearised(self, state: State) -> Linearisation:
        """The Gauss-Newton approximation at a state."""
        derivatives, size = self.model.derivatives(state), self.layout.size
        information, gradient = np.zeros((size, size)), np.zeros(size)
        for each, residual in zip(self.observations, state.sound_residuals, strict=True):
            rows = each.rows(state, derivatives)
            work.NORMAL_EQUATIONS.spend(rows.size * size)
            information += rows.T @ rows
            gradient += residual @ rows
        if self.earlier:
            information += self.earlier.information
            gradient += self.earlier.gradient_at(state.parameters)
        rows = np.concatenate([each.rows(state, derivatives) for each in self._surveyed])
        work.NORMAL_EQUATIONS.spend(len(state.offsets_m) * size**2)
        return Linearisation(
            derivatives, rows, information, gradient, rows.T @ rows, state.survey_residual @ rows
        )

    def rows(self, state: State, linear: Linearisation) -> Floats:
        """The derivatives of the prediction, a row for each of the state's `residuals`."""
        sound = (each.rows(state, linear.derivatives) for each in self.observations)
        return np.vstack([linear.survey_rows, *sound])

    @cached_property
    def _surveyed(self) -> Sequence[Measurement]:
        surveyed = self.survey.measurements(self.survey_floor * self.cable.length_m)
        return [*surveyed, self.heights] if self.heights else surveyed
