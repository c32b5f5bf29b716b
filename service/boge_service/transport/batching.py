"""Joining small blocks, since passing a message to another process costs more than copying it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from boge.signal.hop import hop_samples
from boge_service.messages import Block, Reading

MOST_HELD_BYTES = 2**20


class Batcher:
    """Holds blocks only until one ends a hop. No row can come sooner, so none is delayed."""

    def __init__(self) -> None:
        self._held: list[Block] = []
        self._held_bytes = self._end_sample = 0

    def add(self, messages: Iterable[Block | Reading]) -> list[Block | Reading]:
        """Take messages, and return those that are due, in the same order."""
        due: list[Block | Reading] = []
        for message in messages:
            if not isinstance(message, Block):
                due += [*self.flush(), message]
                continue
            if self._held and not _continues(self._held[-1], message):
                due += self.flush()
            self._held.append(message)
            self._held_bytes += message.samples.nbytes
            since = min(self._end_sample, message.first_sample)
            self._end_sample = message.first_sample + len(message.samples)
            if _ends_a_hop(message, since) or self._held_bytes >= MOST_HELD_BYTES:
                due += self.flush()
        return due

    def flush(self) -> list[Block]:
        """All that is held, as one block with the newest one's clock and arrival."""
        held, self._held, self._held_bytes = self._held, [], 0
        if len(held) < 2:
            return held
        first, last = held[0], held[-1]
        earlier_ns = round((last.first_sample - first.first_sample) * 1e9 / last.sample_rate_hz)
        joined = replace(
            last,
            first_sample=first.first_sample,
            samples=np.concatenate([block.samples for block in held]),
            time_ns=None if last.time_ns is None else last.time_ns - earlier_ns,
        )
        return [joined]


def _continues(block: Block, following: Block) -> bool:
    end_sample = block.first_sample + len(block.samples)
    return (following.epoch, following.first_sample) == (block.epoch, end_sample)


def _ends_a_hop(block: Block, since_sample: int) -> bool:
    """A hop that ends in the gap before the block counts, since a short gap is filled."""
    hop = hop_samples(block.sample_rate_hz, block.samples.shape[1])
    return (block.first_sample + len(block.samples)) // hop > since_sample // hop
