"""The decorator for Numba kernels."""

import hashlib
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from mapfit.base import kernel_cache
from mapfit.base.atomic import exclusive
from mapfit.base.errors import InputError
from mapfit.base.linking import without_copies

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F, unroll: bool = False) -> F:
    """Compile `function` on its first call, and keep the machine code on disk."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    tried: list[Path] = []
    for folder in kernel_cache.folders(function.__module__):
        if dispatcher := _cached_in(folder, function):
            for read_only in tried:
                _take_over(read_only, dispatcher)
            dispatcher.compile = _one_at_a_time(dispatcher, unroll)
            return cast(F, dispatcher)
        tried.append(folder)
    raise InputError("no folder for compiled code can be written; set NUMBA_CACHE_DIR to one")


def unrolled_kernel(function: F) -> F:
    """A kernel whose loops gain enough from being unrolled to pay for the longer compiling."""
    return kernel(function, unroll=True)


def _cached_in(folder: Path, function: Callable[..., Any]) -> Any:
    """None if the folder cannot be written. Numba then turns to one without the fingerprint."""
    settings: Any = numba.config
    configured, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        jit: Any = numba.njit
        dispatcher = jit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(
            function
        )
    except RuntimeError:  # it has found no other either
        return None
    finally:
        settings.CACHE_DIR = configured
    return dispatcher if Path(dispatcher.stats.cache_path).parent == folder else None


def _take_over(read_only: Path, dispatcher: Any) -> None:
    """Copy what was compiled there, as at install time. Numba reads only where it can write."""
    mark = _mark(dispatcher)
    source = read_only / mark.parent.name
    if mark.exists() or not os.path.exists(source / mark.name):
        return
    with suppress(OSError), exclusive(mark.with_suffix(".lock")):
        if not mark.exists():
            for file in source.glob(f"*.{dispatcher.__name__}-*.nb[ci]"):
                shutil.copyfile(file, mark.parent / file.name)
            mark.touch()


def _mark(dispatcher: Any) -> Path:
    return Path(dispatcher.stats.cache_path, dispatcher.__name__ + kernel_cache.MARK)


def _one_at_a_time(dispatcher: Any, unroll: bool) -> Callable[[Any], Any]:
    """Let one process fill the cache while the others wait to load from it.

    That saves their CPU time, and concurrent writes to the cache can crash on NFS.
    """
    compile_, done = dispatcher.compile, _mark(dispatcher)

    def compile_in_turn(types: Any) -> Any:
        # A kernel that passes a constant would get a copy of this one for that very value.
        signature = tuple(map(numba.types.unliteral, types))
        digest = hashlib.sha256(str(signature).encode()).hexdigest()[:8]
        this_one = done.with_suffix(f".{digest}")
        with without_copies(dispatcher, unroll):
            if this_one.exists():
                return compile_(signature)
            with exclusive(done.with_suffix(".lock")):
                compiled = compile_(signature)
                done.touch()
                this_one.touch()
                return compiled

    return compile_in_turn


def shared(function: F) -> F:
    """Let kernels call a plain function, which Python callers use without compiling it.

    It is inlined, where a call to another kernel is not, so it suits the inside of a hot loop.
    """
    return register_jitable(error_model="numpy", forceinline=True, no_cfunc_wrapper=True)(function)
