"""Finds the suites, runs them and stores what they report."""

import json
import pkgutil
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from types import ModuleType

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from boge.errors import InputError
from boge_tools.bench import suites
from boge_tools.bench.harness.context import FIRST_SEED, Bench
from boge_tools.bench.harness.machine import cores, describe_machine, processor_ticks, stolen_share
from boge_tools.bench.harness.results import Picture, Table
from boge_tools.bench.harness.workers import log_warnings_only, open_workers

FORMAT_VERSION = 1
# Unless --jobs says otherwise. Each takes about 400 MB.
_MOST_JOBS = 8


def suite_names() -> list[str]:
    """Every suite, as it is written on the command line."""
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(suites.__path__)]


def run_suites(
    names: Sequence[str], out: Path, options: Bench, jobs: int | None, cluster: str | None
) -> None:
    """Run the named suites, or all of them, printing each one's tables and storing them."""
    known = suite_names()
    for name in names:
        if name not in known:
            raise InputError(f"there is no suite {name!r}; choose from {', '.join(known)}")
    if options.data_dir and not options.data_dir.is_dir():
        raise InputError(f"--data {options.data_dir} is not a directory")
    if options.scenes and list(names) != ["sea"]:
        raise InputError("--scene is for the sea suite; name it alone")
    if options.seconds and not (names and set(names) <= {"sea", "speed", "live"}):
        raise InputError("--seconds is for the sea suite, speed and live; name only those")
    if jobs and cluster:
        raise InputError("--jobs is for this machine; leave it out with --cluster")
    log_warnings_only()
    with open_workers(jobs or min(cores(), _MOST_JOBS), cluster) as workers:
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make --out {out}: {error.strerror}") from None
        for name in names or [name for name in known if not _on_request(name)]:
            with _progress() as progress:
                bench = replace(options, progress=progress, workers=workers)
                page = _run_suite(name, bench, out, on_cluster=bool(cluster))
            print(page, flush=True)


def summary(name: str) -> str:
    """What a suite measures, in a line."""
    return str(_module(name).__doc__).splitlines()[0]


def _module(name: str) -> ModuleType:
    return import_module(f"{suites.__name__}.{name.replace('-', '_')}")


def _on_request(name: str) -> bool:
    return getattr(_module(name), "ON_REQUEST", False)


def _run_suite(name: str, bench: Bench, out: Path, on_cluster: bool) -> str:
    started, began_s, ticks = datetime.now(UTC), time.monotonic(), processor_ticks()
    results = list(_module(name).run(bench))
    stolen = stolen_share(ticks, processor_ticks())
    tables = [result for result in results if isinstance(result, Table)]
    pictures = {f"{name}-{r.name}.png": r.figure for r in results if isinstance(r, Picture)}
    for file_name, figure in pictures.items():
        figure.savefig(out / file_name, dpi=120)
    record = {
        "v": FORMAT_VERSION,
        "suite": name,
        "started": started.isoformat(timespec="seconds"),
        "duration_s": round(time.monotonic() - began_s, 1),
        "machine": describe_machine(),
        "stolen_share": stolen,
        "trials": bench.trial_count,
        "seed": bench.seed,
        "cluster": on_cluster,
        "tables": [table.as_json() for table in tables],
        "pictures": list(pictures),
    }
    (out / f"{name}.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
    withheld = f" Its host withheld {stolen:.0%} of the processor time." if stolen >= 0.01 else ""
    parts = [
        f"# {name}",
        f"`{_command(name, bench)}` took {record['duration_s']} s{' with a cluster' * on_cluster}. "
        f"{record['machine']}.{withheld}",
        *(table.markdown() for table in tables),
        *(f"![{Path(file_name).stem}]({file_name})" for file_name in pictures),
    ]
    page = "\n\n".join(parts) + "\n"
    (out / f"{name}.md").write_text(page, encoding="utf-8")
    return page


def _command(name: str, bench: Bench) -> str:
    options = {
        f" --trials {bench.trial_count}": bench.trial_count,
        f" --seed {bench.seed}": bench.seed != FIRST_SEED,
        "".join(f" --scene {scene}" for scene in bench.scenes): bench.scenes,
        f" --seconds {bench.seconds}": bench.seconds,
        " --data DIR": bench.data_dir,
    }
    return f"boge bench {name}" + "".join(text for text, given in options.items() if given)


def _progress() -> Progress:
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    # Redrawn rarely, because the drawing thread shares the interpreter with what is being timed.
    return Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=2)
