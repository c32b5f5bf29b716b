"""All the unknowns together, and what they predict.

A new kind of parameter is a `Block` in `_layout`, and its effect in `predict` and `derivatives`.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from boge.estimation.model import kernels
from boge.estimation.model.blocks import Layout, Parameters
from boge.estimation.model.cable import CENTROID, Cable
from boge.estimation.model.channels import ChannelErrors, Channels
from boge.estimation.model.medium import MEDIUM, Medium
from boge.estimation.model.sources import LEAD, SOURCES, source_block, source_paths
from boge.geometry.alignment import rigid_modes
from boge.typing import Floats, Integers

# A mean over the elements is taken from about so many, evenly spread.
_SAMPLED = 24


@dataclass(frozen=True, eq=False)
class Prediction:
    """The cable and the sound on it, at one set of parameters."""

    parameters: Parameters
    offsets_m: Floats
    """(elements, 3), from the centroid."""
    paths: list[Floats]
    """`source_paths` for each source."""
    errors: ChannelErrors | None = field(default=None, kw_only=True)

    @property
    def positions_m(self) -> Floats:
        """(elements, 3)."""
        return np.asarray(self.offsets_m + self.parameters[CENTROID])

    @property
    def sources(self) -> Floats:
        """A row for each."""
        return self.parameters[SOURCES]

    @cached_property
    def leads_m(self) -> list[Floats]:
        """How much nearer than the centroid each element is to each source."""
        return [path[:, LEAD] for path in self.paths]


@dataclass(frozen=True, eq=False)
class Derivatives:
    """Of a prediction, in the parameters."""

    layout: Layout
    offsets: Floats
    """(3, elements, n), in the cable's parameters, which come first."""
    leads: list[Floats]
    """(elements, size) for each source."""
    channels: Channels | None = field(default=None, kw_only=True)

    def positions(self, elements: Integers) -> Floats:
        """(elements, 3, size): the derivatives of these elements' positions."""
        rows = np.zeros((len(elements), 3, self.layout.size))
        rows[:, :, : self.offsets.shape[2]] = self.offsets[:, elements].transpose(1, 0, 2)
        rows[:, :, self.layout[CENTROID]] = np.eye(3)
        return rows

    def bending_m(self, step: Floats) -> Floats:
        """(3, elements): how a step moves each element about the centroid."""
        size = self.offsets.shape[2]
        return np.asarray((self.offsets.reshape(-1, size) @ step[:size]).reshape(3, -1))

    def moves_m(self, step: Floats) -> Floats:
        """(elements, 3): how a step moves each element."""
        return np.asarray(self.bending_m(step).T + step[self.layout[CENTROID]])

    def variances_m2(self, root: Floats) -> Floats:
        """(elements,): the position variance that parameters of covariance C Cᵀ have, given C."""
        # Single precision is ample for a spread, and this is a tracking step's largest product.
        single = root[: self.offsets.shape[2]].astype(np.float32)
        variances = np.zeros(self.offsets.shape[1])
        centroid = single[self.layout[CENTROID]]
        for rows, shift in zip(self.offsets.astype(np.float32), centroid, strict=True):
            moves = rows @ single + shift if rows.any() else shift[None]
            variances += np.einsum("ej,ej->e", moves, moves)
        return variances

    def deformation_m2(self, root: Floats, offsets_m: Floats) -> float:
        """The mean of those variances that is left after the best shift and turn."""
        stride = max(len(offsets_m) // _SAMPLED, 1)
        some = slice((len(offsets_m) - 1) % stride // 2, None, stride)
        modes, size = rigid_modes(offsets_m[some]), self.offsets.shape[2]
        moves = self.offsets[:, some].reshape(-1, size) @ root[:size]
        moves -= modes @ (modes.T @ moves)
        return 3 * float(np.vdot(moves, moves)) / len(moves)


@dataclass(frozen=True)
class Model:
    """A cable, and the sources around it."""

    cable: Cable
    sources: int
    slowness: tuple[float, ...] | None = None
    """Each source's, if it is given rather than estimated."""
    level: tuple[int, ...] = ()
    """The sources that stay in the array's plane, even if others leave it."""
    channels: Channels | None = field(default=None, kw_only=True)
    """None if they are taken to be alike."""
    medium: Medium | None = field(default=None, kw_only=True)
    """None if the water is taken to be uniform."""

    @cached_property
    def layout(self) -> Layout:
        """The blocks."""
        return _layout(self)

    def predict(self, parameters: Parameters) -> Prediction:
        """Evaluate the model."""
        offsets, length_m = self.cable.offsets(parameters), self.cable.length_m
        paths = [source_paths(offsets, source, length_m) for source in parameters[SOURCES]]
        if self.medium:
            for path, row in zip(paths, parameters[MEDIUM], strict=True):
                path[:, LEAD] += self.medium.modes_m(self.cable) @ row
        errors = self.channels.errors(parameters) if self.channels else None
        return Prediction(parameters, offsets, paths, errors=errors)

    def derivatives(self, prediction: Prediction) -> Derivatives:
        """Differentiate it."""
        layout, jacobian = self.layout, self.cable.jacobian(prediction.parameters)
        first, width = layout[SOURCES].start, layout.blocks[SOURCES].columns
        leads = [
            kernels.lead_derivatives(path, jacobian, first + width * source, layout.size)
            for source, path in enumerate(prediction.paths)
        ]
        if self.medium:
            for rows, places in zip(leads, layout.places(MEDIUM), strict=True):
                rows[:, places] = self.medium.modes_m(self.cable)
        return Derivatives(layout, jacobian, leads, channels=self.channels)


@lru_cache(maxsize=32)
def _layout(model: Model) -> Layout:
    cable = model.cable.layout.blocks.values()
    channels = model.channels.blocks if model.channels else ()
    # A slowness can stand for an elevation only on a flat cable.
    level = tuple(range(model.sources)) if model.cable.free else model.level
    medium = [model.medium.block(model.sources)] if model.medium else []
    return Layout([*cable, source_block(model.sources, model.slowness, level), *channels, *medium])
