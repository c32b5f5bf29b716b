"""Steering vectors and beams. Positions are (elements, 3), measured from the array's centroid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from boge.conventions import direction
from boge.signal import steering_kernels
from boge.typing import Complexes, Floats, Integers


@dataclass(frozen=True, eq=False)
class Looks:
    """Wavefronts to steer at: each has a direction, an inverse range and a wavelength."""

    table: Floats
    """(5, looks): u east, u north, u up, inverse range, inverse wavelength."""

    @classmethod
    def towards(
        cls,
        bearings_deg: Floats,
        wavelength_m: float | Floats,
        inverse_range_per_m: float | Floats = 0.0,
        elevation_deg: float | Floats = 0.0,
    ) -> "Looks":
        """One look for each bearing."""
        table, elevation = np.empty((5, len(bearings_deg))), np.radians(elevation_deg)
        table[:2], table[2] = direction(bearings_deg).T[:2] * np.cos(elevation), np.sin(elevation)
        table[3], table[4] = inverse_range_per_m, 1 / wavelength_m
        return cls(table)

    def scaled(self, factor: float) -> "Looks":
        """The same looks at `factor` times the frequency."""
        table = self.table.copy()
        table[4] *= factor
        return Looks(table)

    def replaced(self, chosen: Integers, others: "Looks") -> "Looks":
        """These looks, with others in the chosen places."""
        table = self.table.copy()
        table[:, chosen] = others.table
        return Looks(table)

    def __len__(self) -> int:
        return int(self.table.shape[1])

    def __getitem__(self, chosen: slice | Integers) -> "Looks":
        return Looks(self.table[:, chosen])


def leads_m(positions_m: Floats, toward: Floats, inverse_range_per_m: Floats) -> Floats:
    """(..., elements): how much nearer than the centroid each element is to each source.

    `toward` holds unit vectors, (..., 3) or level ones (..., 2), and the inverse ranges broadcast
    with the result.
    """
    squares = np.einsum("mi,mi->m", positions_m, positions_m)
    ahead = toward @ positions_m[:, : toward.shape[-1]].T
    return np.asarray(steering_kernels.lead_m(ahead, squares, inverse_range_per_m))


def steering_vectors(positions_m: Floats, looks: Looks) -> Complexes:
    """a = exp(j k (R - |R u - r|)), shaped (elements, looks), in double precision."""
    inverse_range, turns_per_m = looks.table[3:]
    leads = leads_m(positions_m, looks.table[:3].T, inverse_range[:, None])
    return np.asarray(np.exp(2j * np.pi * turns_per_m * leads.T))


def beams(positions_m: Floats, looks: Looks, vectors: Complexes) -> Complexes:
    """aᴴv for each column v of `vectors`, shaped (vectors, looks), in single precision."""
    sums = np.zeros((vectors.shape[1], 2, len(looks)), np.float32)
    steering_kernels.add_beams(
        np.ascontiguousarray(positions_m, dtype=np.float32),
        np.ascontiguousarray(looks.table, dtype=np.float32),
        np.ascontiguousarray(vectors, dtype=np.complex64),
        sums,
    )
    outputs = np.empty((len(sums), len(looks)), np.complex64)
    outputs.real, outputs.imag = sums[:, 0], sums[:, 1]
    return outputs


def section_slices(elements: int, sections: int) -> list[slice]:
    """Runs of neighbouring elements, as nearly equal as can be."""
    edges = (elements * index // sections for index in range(sections + 1))
    return [slice(start, stop) for start, stop in pairwise(edges)]


def section_beams(
    positions_m: Floats, looks: Looks, vectors: Complexes, sections: int
) -> Complexes:
    """Each section's beams, (sections, vectors, looks), of unit power in noise of unit power."""
    if sections == 1:
        return beams(positions_m, looks, vectors / math.sqrt(len(vectors)))[None]
    return np.array(
        [
            beams(positions_m[part], looks, vectors[part] / math.sqrt(part.stop - part.start))
            for part in section_slices(len(positions_m), sections)
        ]
    )


def delay_beam_shares(
    positions_m: Floats, looks: Looks, turns: Floats, factors: Floats, sections: Sequence[int]
) -> Floats:
    """(factors, looks): each beam's share of a wave that is late by `turns` on each element.

    Both are at each of `factors`, which are evenly spaced, times the looks' frequency. Each is
    steered in its number of `sections`, whose powers are added.
    """
    elements = len(positions_m)
    sizes = [each.stop - each.start for n in sections for each in section_slices(elements, n)]
    sums = np.zeros((len(sizes), 2, len(looks)), np.float32)
    steering_kernels.add_delay_beams(
        np.ascontiguousarray(positions_m, dtype=np.float32),
        np.ascontiguousarray(looks.table, dtype=np.float32),
        turns.astype(np.float32),
        factors.astype(np.float32),
        np.repeat(np.arange(len(sizes)), sizes).reshape(len(factors), elements),
        sums,
    )
    shares = np.einsum("spb,spb->sb", sums, sums) / (elements * np.array(sizes))[:, None]
    return np.asarray(np.add.reduceat(shares, np.cumsum([0, *sections[:-1]])))


def beam_powers(positions_m: Floats, looks: Looks, vectors: Complexes) -> Floats:
    """|aᴴv|² for each column v of `vectors`, shaped (vectors, looks)."""
    return power(beams(positions_m, looks, vectors))


def power(values: Complexes) -> Floats:
    """|z|² in double precision."""
    return np.asarray(np.square(np.abs(values), dtype=float))
