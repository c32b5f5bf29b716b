"""Puts frames in order by the sender's count, and accounts for every sample.

One frame proves nothing: it may be early, repeated or corrupt. So a frame that does not continue
the count waits, briefly, until those after it show whether there was a gap or a restart.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from boge_service.feeds.contract import MAX_MESSAGE_BYTES, Rejected
from boge_service.messages import Block
from boge_service.metrics import feed as metrics
from boge_service.metrics.meter import Meter

# The evidence that settles a doubt: this many frames, and this much input...
PATIENCE_FRAMES = 4
PATIENCE_S = 0.2
# ...or as much as there is room for.
_MAX_WAITING_FRAMES = 256
# A frame this near the count is a repeat, or follows a gap, without further proof.
NEAR_S = 2.0
# A longer jump ahead is a new count, not a loss.
LONGEST_GAP_S = 86_400.0
_REMEMBERED_GAPS = 64


@dataclass(eq=False)
class _Early:
    """A frame from ahead of the count, and how much has come in order since it arrived."""

    block: Block
    passed_frames: int = 0
    passed_samples: int = 0


class Sequencer:
    """Takes blocks as they arrive, and gives them back in order and without overlap."""

    def __init__(
        self, meter: Meter, reject: Callable[[Rejected], None], warn: Callable[[str, str], None]
    ) -> None:
        self._meter, self._reject, self._warn = meter, reject, warn
        self.end_sample: int | None = None
        self.epoch = 0
        self._early: list[_Early] = []
        self._rewound: list[Block] = []
        """From behind the count: perhaps the start of a new one."""
        self._gaps: deque[range] = deque(maxlen=_REMEMBERED_GAPS)
        self._abandoned_at: int | None = None
        self._ready: list[Block] = []

    def push(self, block: Block) -> list[Block]:
        """Take one block, and return those that are now settled."""
        self._place(block)
        return self._take_ready()

    def flush(self) -> list[Block]:
        """Stop waiting, because the input has paused or ended. A lone outlier still waits."""
        self._skip_gaps()
        if len(self._rewound) > 1:
            self._follow_rewound()
            self._skip_gaps()
        return self._take_ready()

    def restart(self, why: str) -> None:
        """Begin a new count at the next block."""
        self._skip_gaps()
        for early in self._early:
            self._reject_unused(early.block)
        self._early = []
        self._drop_rewound()
        self._meter.count(metrics.RESTARTS)
        self._warn("sender restarted", why)
        self._abandoned_at, self.end_sample = self.end_sample, None
        self.epoch += 1

    def _take_ready(self) -> list[Block]:
        self._meter.set(metrics.FRAMES_WAITING, len(self._early) + len(self._rewound))
        ready, self._ready = self._ready, []
        return ready

    def _place(self, block: Block) -> None:
        if self.end_sample is None:
            self.end_sample = block.first_sample
            self._gaps.clear()
            self._gaps.append(range(block.first_sample))
        if _end(block) <= self.end_sample:
            self._place_behind(block, self.end_sample)
            return
        if block.first_sample > self.end_sample:
            self._place_ahead(block)
            return
        self._drop_rewound()
        if any(_near(early.block, self.end_sample) for early in self._early):
            self._meter.count(metrics.FRAMES_REORDERED)
        self._emit(block)
        self._expire_early(block)

    def _place_ahead(self, block: Block) -> None:
        if any(_same_span(block, early.block) for early in self._early):
            self._reject(_repeated(block))
            return
        self._early.append(_Early(block))
        self._early.sort(key=lambda early: early.block.first_sample)
        while _enough([early.block for early in self._early]):
            if not self._skip_gap():
                self._reject_unused(self._early.pop(0).block)

    def _place_behind(self, block: Block, end_sample: int) -> None:
        if any(_same_span(block, other) for other in self._rewound):
            self._reject(_repeated(block))
            return
        if not (self._rewound and _near(block, _end(self._rewound[-1]))):
            if block.first_sample > 0 and _near(block, end_sample):
                self._reject_unused(block)
                return
            self._drop_rewound()
        self._rewound.append(block)
        if _enough(self._rewound):
            self._follow_rewound()

    def _follow_rewound(self) -> None:
        blocks = sorted(self._rewound, key=lambda block: block.first_sample)
        self._rewound = []
        self.restart(f"its count went back from {self.end_sample} to {blocks[0].first_sample}")
        for block in blocks:
            self._place(block)

    def _drop_rewound(self) -> None:
        for block in self._rewound:
            self._reject_unused(block)
        self._rewound = []

    def _expire_early(self, block: Block) -> None:
        """Give up on frames that the count has been approaching for too long."""
        self._emit_reached()
        for early in list(self._early):
            early.passed_frames += 1
            early.passed_samples += len(block.samples)
            if _waited_too_long(early.passed_frames, early.passed_samples / block.sample_rate_hz):
                self._early.remove(early)
                self._reject_unused(early.block)

    def _skip_gaps(self) -> None:
        while self._early and self._skip_gap():
            pass

    def _skip_gap(self) -> bool:
        """Move the count on to the first waiting frame, if there is reason to believe it."""
        assert self.end_sample is not None
        block = self._early[0].block
        longest = LONGEST_GAP_S * block.sample_rate_hz
        followed = (
            len(self._early) > 1 and self._early[1].block.first_sample < _end(block) + longest
        )
        if not (followed or _near(block, self.end_sample)):
            return False
        gap = range(self.end_sample, block.first_sample)
        if len(gap) > longest:
            waiting, self._early = self._early, []
            self.restart(f"its count leapt from {gap.start} to {gap.stop}")
            self._early = waiting
        # A sender that went back over old frames, and now carries on, has lost nothing.
        elif gap.stop != self._abandoned_at:
            self._gaps.append(gap)
            self._meter.count(metrics.GAPS)
            self._meter.count(metrics.SAMPLES_LOST, len(gap))
            self._warn("samples lost", f"{len(gap)} time steps are missing from {gap.start}")
        self.end_sample = gap.stop
        self._emit_reached()
        return True

    def _emit_reached(self) -> None:
        assert self.end_sample is not None
        while self._early and self._early[0].block.first_sample <= self.end_sample:
            block = self._early.pop(0).block
            if _end(block) > self.end_sample:
                self._emit(block)
            else:
                self._reject(_repeated(block))

    def _emit(self, block: Block) -> None:
        assert self.end_sample is not None
        if overlap := self.end_sample - block.first_sample:
            self._meter.count(metrics.FRAMES_OVERLAPPING)
            self._warn(
                "frames overlap",
                f"the first {overlap} time steps from {block.first_sample} had already come; "
                "first_sample must count time steps",
            )
            block = _trimmed(block, overlap)
        self.end_sample = _end(block)
        self._meter.count(metrics.SAMPLES_RECEIVED, len(block.samples))
        self._ready.append(replace(block, epoch=self.epoch))

    def _reject_unused(self, block: Block) -> None:
        assert self.end_sample is not None
        first = block.first_sample
        if first > self.end_sample or not _near(block, self.end_sample):
            detail = f"the frame at {first} does not fit the count, which is at {self.end_sample}"
            self._reject(Rejected("stray", detail))
        elif any(first in gap for gap in self._gaps):
            self._reject(Rejected("late", f"the frame at {first} came too late to be used"))
        else:
            self._reject(_repeated(block))


def _end(block: Block) -> int:
    return block.first_sample + len(block.samples)


def _near(block: Block, sample: int) -> bool:
    reach = max(NEAR_S * block.sample_rate_hz, PATIENCE_FRAMES * len(block.samples))
    return abs(block.first_sample - sample) <= reach


def _same_span(block: Block, other: Block) -> bool:
    return (block.first_sample, _end(block)) == (other.first_sample, _end(other))


def _repeated(block: Block) -> Rejected:
    return Rejected("repeated", f"the frame at {block.first_sample} had already come")


def _waited_too_long(frames: int, seconds: float) -> bool:
    return frames >= _MAX_WAITING_FRAMES or (frames >= PATIENCE_FRAMES and seconds >= PATIENCE_S)


def _enough(blocks: list[Block]) -> bool:
    seconds = sum(len(block.samples) / block.sample_rate_hz for block in blocks)
    too_big = len(blocks) > 1 and sum(block.samples.nbytes for block in blocks) > MAX_MESSAGE_BYTES
    return too_big or _waited_too_long(len(blocks), seconds)


def _trimmed(block: Block, steps: int) -> Block:
    later_ns = round(steps * 1e9 / block.sample_rate_hz)
    return replace(
        block,
        first_sample=block.first_sample + steps,
        samples=block.samples[steps:],
        time_ns=None if block.time_ns is None else block.time_ns + later_ns,
    )
