"""Faults in the cache of kernels cost only compiling again."""

import errno
import runpy

import numba
import pytest
from numba.core import caching

from boge import compiled


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Defines a kernel afresh, as a new process does, and gives its result and its cache hits."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(compiled, "_cache_faults", set())

    def start(factor=2):
        source = tmp_path / "scaling.py"
        text = f"from boge.compiled import kernel\n@kernel\ndef scaled(x): return {factor} * x\n"
        if not source.exists() or source.read_text() != text:
            source.write_text(text)
        scaled = runpy.run_path(str(source), run_name="runpy")["scaled"]
        return scaled(1), scaled.stats.cache_hits.total()

    return start


def hole(content):
    return content[:600] + bytes(512) + content[1112:]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [("*.nbi", lambda _: b""), ("*.nbc", lambda _: b""), ("*.nbc", hole)],
)
def test_a_damaged_file_is_replaced(start, tmp_path, pattern, damage):
    assert [start(), start()] == [(2, 0), (2, 1)]
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert [start(), start()] == [(2, 0), (2, 1)]
    assert compiled.cache_problem() == ""


def test_a_full_disk_is_named_and_never_revives_older_code(start, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    start(2)
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    assert [start(30), start(30)] == [(30, 0), (30, 0)]
    assert "No space left on device" in compiled.cache_problem()


def test_with_nowhere_to_cache_the_variable_is_named(start, monkeypatch):
    def read_only(*_):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", read_only)
    assert start() == (2, 0)
    assert "NUMBA_CACHE_DIR" in compiled.cache_problem()


def test_a_kernel_is_compiled_again_when_one_that_it_calls_changes(start, tmp_path):
    caller = tmp_path / "caller.py"
    caller.write_text("from boge.compiled import kernel\n@kernel\ndef once(): return scaled(1)\n")

    def call(factor):
        start(factor)
        names = runpy.run_path(str(tmp_path / "scaling.py"), run_name="runpy")
        once = runpy.run_path(str(caller), {"scaled": names["scaled"]}, "runpy")["once"]
        return once(), once.stats.cache_hits.total()

    assert [call(2), call(2), call(30)] == [(2, 0), (2, 1), (30, 0)]
