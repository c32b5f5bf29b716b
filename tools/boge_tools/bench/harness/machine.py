"""The hardware and software that a result was taken on."""

import os
import platform
from importlib.metadata import version
from pathlib import Path

_TICKS = ("user", "nice", "system", "idle", "iowait", "irq", "softirq", "steal")


def describe_machine() -> str:
    """One line that names the processor, the memory and the libraries."""
    memory_gb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    libraries = ", ".join(f"{name} {version(name)}" for name in ("boge", "numpy", "scipy", "numba"))
    return (
        f"{_processor()}, {cores()} cores, {memory_gb:.0f} GB; {platform.system()}, "
        f"Python {platform.python_version()}, {libraries}"
    )


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def processor_ticks() -> str:
    """Linux's running account of processor time, or nothing elsewhere."""
    account = Path("/proc/stat")
    return account.read_text().partition("\n")[0] if account.exists() else ""


def stolen_share(ticks_before: str, ticks_after: str) -> float:
    """Of the processor time wanted in between, the share that a virtual machine's host withheld."""
    pairs = zip(ticks_before.split()[1:], ticks_after.split()[1:], strict=True)
    spent = dict(zip(_TICKS, (int(after) - int(before) for before, after in pairs), strict=False))
    wanted = sum(ticks for use, ticks in spent.items() if use not in ("idle", "iowait"))
    return spent["steal"] / wanted if wanted else 0.0


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    for line in listing.read_text().splitlines() if listing.exists() else ():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
