"""The decorator for Numba kernels."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from mapfit.base.atomic import exclusive
from mapfit.base.fingerprint import PACKAGE, code_fingerprint

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile `function` on its first call, and keep the machine code on disk.

    Numba would reuse cached code after an edit to a kernel that it calls in another file.
    A cache folder named after the module's fingerprint prevents that.
    """
    settings: Any = numba.config
    configured = settings.CACHE_DIR
    base = configured or os.path.join(PACKAGE, "__pycache__")
    settings.CACHE_DIR = os.path.join(base, "kernels", code_fingerprint(function.__module__))
    try:
        jit: Any = numba.njit
        dispatcher = jit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(
            function
        )
    finally:
        settings.CACHE_DIR = configured
    if hasattr(dispatcher, "stats"):  # it is the plain function under NUMBA_DISABLE_JIT
        dispatcher.compile = _one_at_a_time(dispatcher.compile, _mark(dispatcher))
    return cast(F, dispatcher)


def is_cached(dispatcher: Any) -> bool:
    return not hasattr(dispatcher, "stats") or _mark(dispatcher).exists()


def _mark(dispatcher: Any) -> Path:
    return Path(dispatcher.stats.cache_path, f"{dispatcher.__name__}.compiled")


def _one_at_a_time(compile_: Callable[[Any], Any], done: Path) -> Callable[[Any], Any]:
    """Let one process fill the cache while the others wait to load from it.

    That saves their CPU time, and concurrent writes to the cache can crash on NFS.
    """

    def compile_in_turn(signature: Any) -> Any:
        if done.exists():
            return compile_(signature)
        with exclusive(done.with_suffix(".lock")):
            compiled = compile_(signature)
            done.touch()
            return compiled

    return compile_in_turn


def inlined(function: F) -> F:
    """A small helper that is compiled into the kernels that call it."""
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))


def shared(function: F) -> F:
    """Let kernels call a plain function, which Python callers use without compiling it."""
    return register_jitable(error_model="numpy")(function)
