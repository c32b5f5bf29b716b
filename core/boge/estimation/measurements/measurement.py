"""The protocol that every measurement meets."""

from typing import Protocol

from boge.estimation.model.model import Derivatives, Prediction
from boge.typing import Floats


class Measurement(Protocol):
    """Rows of the least-squares problem, whitened so that their errors have unit variance."""

    @property
    def log_constant(self) -> float:
        """The log likelihood of a perfect fit."""

    def residual(self, prediction: Prediction) -> Floats:
        """(n,): measured less predicted."""

    def rows(self, prediction: Prediction, derivatives: Derivatives) -> Floats:
        """(n, parameters): the derivatives of what is predicted."""
