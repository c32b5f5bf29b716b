"""What a suite is given: its options, and a way to run many trials with progress."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from rich.progress import Progress

from boge_tools.bench.harness.workers import Workers, in_this_process

FIRST_SEED = 100_000
"""Far from the small seeds that the tests use, so that the scenes are not ones tuned on."""

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Bench:
    """The defaults run at full size, quietly, in this process."""

    trial_count: int | None = None
    data_dir: Path | None = None
    seed: int = FIRST_SEED
    """Of the first trial."""
    scenes: tuple[str, ...] = ()
    """Of the sea suite: those to run, or else all."""
    seconds: float | None = None
    """Of `sea`, `speed` and `live`: how long the scenes last, or else each its own time."""
    progress: Progress = field(default_factory=lambda: Progress(disable=True))
    workers: Workers = in_this_process

    def trials(self, default: int) -> int:
        """How many trials a point gets: `--trials`, or else the suite's own number."""
        return self.trial_count or default

    def seeds(self, default: int) -> range:
        """A seed for each of a point's trials."""
        return range(self.seed, self.seed + self.trials(default))

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], label: str
    ) -> list[Result]:
        """`function` of each item, in order. Both must pickle, to reach the workers."""
        listed = list(items)
        results: dict[int, Result] = {}
        with self.step(label, len(listed)) as advance:
            for index, result in self.workers(function, listed):
                results[index] = result
                advance()
        return [results[index] for index in range(len(listed))]

    @contextmanager
    def step(self, label: str, total: int | None = None) -> Iterator[Callable[[], None]]:
        """Show that work is going on here. Yields a function that counts one part as done."""
        if not self.progress.disable and not self.progress.console.is_terminal:
            self.progress.console.print(label, markup=False, highlight=False)
        task = self.progress.add_task(label, total=total)
        try:
            yield lambda: self.progress.advance(task)
        finally:
            self.progress.remove_task(task)
