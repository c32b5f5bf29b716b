"""Named blocks of parameters. Their places in the solver's vector are known only here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from boge.estimation.model.priors import Prior, PriorFamily, product_family
from boge.typing import Floats, Integers

Members = Mapping[str, int]
"""For each group of blocks, the member of its prior family that is in force."""


@dataclass(frozen=True, eq=False)
class Block:
    """Parameters of one kind, and what is known of them beforehand."""

    name: str
    prior: PriorFamily
    group: str = ""
    """The evidence chooses the priors of a group's blocks together. Empty if there is no choice."""
    drift: Floats | float = 0.0
    """The sigma of each parameter's random walk over one second."""
    flexes: bool = False
    """It also walks by a share of its prior sigma, which follows how fast the cable bends."""
    columns: int = 0
    """If the parameters form a table with a row for each source, its width."""

    @property
    def size(self) -> int:
        """The number of parameters."""
        return int(self.prior.sigmas.shape[1])


@dataclass(frozen=True, eq=False)
class Group:
    """The joint prior family of some blocks, and the places of their parameters."""

    places: Integers
    family: PriorFamily


class Layout:
    """Blocks laid end to end. `layout[name]` is a block's slice of the vector."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = {block.name: block for block in blocks}
        self._slices, self.size = {}, 0
        for block in blocks:
            self._slices[block.name] = slice(self.size, self.size + block.size)
            self.size += block.size

    def __getitem__(self, name: str) -> slice:
        return self._slices[name]

    def part(self, vector: Floats, name: str) -> Floats:
        """A view of one block of (..., size) values, as a table if the block is one."""
        values, columns = vector[..., self[name]], self.blocks[name].columns
        return values.reshape(*values.shape[:-1], -1, columns) if columns else values

    def places(self, name: str) -> Integers:
        """The indices of a block's parameters, shaped as `part` shapes them."""
        return self.part(np.arange(self.size, dtype=float), name).astype(int)

    def parameters(self, like: "Parameters | None" = None, /, **blocks: Floats) -> "Parameters":
        """These blocks, and the others as in `like`. Any that neither gives are zero."""
        vector = np.zeros(self.size)
        for name, place in self._slices.items():
            if name in blocks:
                vector[place] = np.ravel(blocks[name])
            elif like is not None and name in like.layout.blocks:
                vector[place] = like[name].ravel()
        return Parameters(self, vector)

    @cached_property
    def groups(self) -> dict[str, Group]:
        """The groups whose priors the evidence chooses."""
        names = dict.fromkeys(block.group for block in self.blocks.values() if block.group)
        return {name: self._group(name) for name in names}

    @property
    def broad(self) -> Members:
        """The priors to use before the evidence has spoken."""
        return {name: group.family.broad for name, group in self.groups.items()}

    def prior(self, members: Members, at: "Parameters") -> Prior:
        """These members. A parameter with no preferred value has its prior centred on `at`."""
        means, sigmas = (each.copy() for each in self._fixed)
        for name, group in self.groups.items():
            means[group.places] = group.family.means[members[name]]
            sigmas[group.places] = group.family.sigmas[members[name]]
        return Prior(np.where(np.isnan(means), at.vector, means), sigmas)

    @cached_property
    def _fixed(self) -> tuple[Floats, Floats]:
        priors = [block.prior for block in self.blocks.values()]
        means = np.concatenate([each.means[0] for each in priors])
        return means, np.concatenate([each.sigmas[0] for each in priors])

    def _group(self, name: str) -> Group:
        blocks = [block for block in self.blocks.values() if block.group == name]
        places = np.concatenate([self.places(block.name).ravel() for block in blocks])
        return Group(places, product_family(*(block.prior for block in blocks)))


@dataclass(frozen=True, eq=False)
class Parameters:
    """A value for every parameter. `parameters[name]` is one block."""

    layout: Layout
    vector: Floats

    def __getitem__(self, name: str) -> Floats:
        return self.layout.part(self.vector, name)

    def of_sources(self, sources: Sequence[int]) -> dict[str, Floats]:
        """These sources' rows of every block that is a table. A source beyond them gets zeros."""
        tables = {name: self[name] for name, block in self.layout.blocks.items() if block.columns}
        return {
            name: np.pad(table, ((0, max(sources) + 1), (0, 0)))[list(sources)]
            for name, table in tables.items()
        }

    def __add__(self, step: Floats) -> "Parameters":
        return Parameters(self.layout, self.vector + step)

    def __sub__(self, other: "Parameters") -> Floats:
        return self.vector - other.vector
