"""The decorator for Numba kernels, and a cache whose faults cost only compiling again."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pickle import loads
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything in fastmath except the promises that no value is NaN or infinite.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}

_cache_faults: set[str] = set()


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache the result wherever Numba can write."""
    compiled = numba.njit(fastmath=_FAST_MATH, nogil=True, error_model="numpy")(function)
    try:
        compiled._cache = _TolerantCache(function)  # What cache=True does, with Numba's own class.
    except RuntimeError:
        _cache_faults.add("no folder for them can be written")
    return cast(Function, compiled)


def cache_problem() -> str:
    """Why this process's kernels will have to be compiled again at the next start, or ""."""
    if not _cache_faults:
        return ""
    return (
        f"compiled kernels cannot be kept ({min(_cache_faults)}), so every start compiles them; "
        "set NUMBA_CACHE_DIR to a writable folder that has room"
    )


def _source_files(function: Any) -> set[str]:
    """The files of a function, and of every kernel that it calls."""
    named = (function.__globals__.get(name) for name in function.__code__.co_names)
    called = (each.py_func for each in named if hasattr(each, "py_func"))
    files = (_source_files(each) for each in called if each is not function)
    return {function.__code__.co_filename}.union(*files)


class _Checksummed(CompileResultCacheImpl):  # type: ignore[misc]
    """Machine code with a hole in it still unpickles, and would crash the process."""

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"checked-{super().get_filename_base(fullname, abiflags)}"

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        content = dumps(super().reduce(compiled))
        return zlib.crc32(content), content

    def rebuild(self, target_context: Any, payload: tuple[int, bytes]) -> Any:
        checksum, content = payload
        if zlib.crc32(content) != checksum:
            raise ValueError("the cached kernel is damaged")
        return super().rebuild(target_context, loads(content))


class _TolerantCache(FunctionCache):  # type: ignore[misc]
    _impl_class = _Checksummed

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(signature, target_context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            self._forget()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            # The index is written first, and may now name the code of an older source.
            self._forget()
            _cache_faults.add(f"{self.cache_path}: {getattr(error, 'strerror', None) or error}")

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # Numba watches only a kernel's own file, yet compiles in the kernels that it calls.
        key, own = super()._index_key(signature, codegen), self._py_func.__code__.co_filename
        others = sorted(_source_files(self._py_func) - {own})
        return (*key, *(zlib.crc32(Path(each).read_bytes()) for each in others))

    def _forget(self) -> None:
        with suppress(OSError):
            Path(self.cache_path, f"{self._impl.filename_base}.nbi").unlink()
