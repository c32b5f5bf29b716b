"""Where trials run: in this process, on this machine's cores, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from functools import partial
from threading import Thread
from typing import Any

import structlog

from boge_service.logs import configure_logging
from boge_tools.processing.cluster import connect, run_tasks

Workers = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[tuple[int, Any]]]
"""Calls a function on each item, and gives each item's index and result as they finish."""


def in_this_process(
    function: Callable[[Any], Any], items: Sequence[Any]
) -> Iterator[tuple[int, Any]]:
    """One after another."""
    return enumerate(map(function, items))


@contextmanager
def open_workers(jobs: int, cluster: str | None) -> Iterator[Workers]:
    """The cluster if there is one, or else `jobs` processes, which start when first needed."""
    if cluster:
        with connect(cluster) as client:
            yield partial(run_tasks, client)
    elif jobs == 1:
        yield in_this_process
    else:
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
        try:
            yield partial(_in_pool, pool)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def log_warnings_only() -> None:
    """Keep the stages' news of simulated faults out of the tables."""
    configure_logging()
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.WARNING))


def _in_pool(
    pool: ProcessPoolExecutor, function: Callable[[Any], Any], items: Sequence[Any]
) -> Iterator[tuple[int, Any]]:
    try:
        # Workers start here and inherit the mask, so Ctrl-C cannot catch one among its imports.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            index_of = {pool.submit(function, item): index for index, item in enumerate(items)}
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        for future in as_completed(index_of):
            yield index_of[future], future.result()
    except BrokenExecutor:
        raise OSError("a worker was killed, perhaps for want of memory; lower --jobs") from None


def _start_worker() -> None:
    log_warnings_only()
    # Ctrl-C ends a worker at once and in silence.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)
