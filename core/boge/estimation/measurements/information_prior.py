"""What earlier sound said, in information form."""

from dataclasses import dataclass

from boge.estimation.model.blocks import Parameters
from boge.typing import Floats


@dataclass(frozen=True, eq=False)
class InformationPrior:
    """A log likelihood gᵀd - dᵀHd / 2, in d = parameters - centre."""

    centre: Parameters
    information: Floats
    gradient: Floats

    def cost(self, parameters: Parameters) -> float:
        """Minus twice the log likelihood."""
        moved = parameters - self.centre
        return float(moved @ (self.information @ moved - 2 * self.gradient))

    def gradient_at(self, parameters: Parameters) -> Floats:
        """Of the log likelihood."""
        return self.gradient - self.information @ (parameters - self.centre)
