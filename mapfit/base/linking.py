"""Let a kernel call the machine code of another, so that each is compiled only once.

Numba copies every function that a kernel calls into it, directly or not, and then optimises and
translates them all again. That would be more than half of mapfit's compile time.

With the hooks for `optimizer`, this is all that mapfit needs of Numba beyond its dispatchers.
`tests/test_kernels.py` fails when a release changes it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock

from mapfit.base.optimizer import optimize

_NumbasLibrary: Any = JITCodeLibrary  # which has no annotations


class _Saved(NamedTuple):
    """A kernel in the cache. It brings along those that it calls, and so needs no other file."""

    own: Any
    called: tuple["_Saved", ...]


class _Library(_NumbasLibrary):  # type: ignore[misc]
    """The code of one function. Only that of a kernel is ever `saved`."""

    unroll = False

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.saved: _Saved | None = None
        self.called: dict[_Library, _Saved] = {}

    def add_linking_library(self, library: Any) -> None:
        if saved := getattr(library, "saved", None):
            self.called[library] = saved
        else:
            self.called |= getattr(library, "called", {})
            super().add_linking_library(library)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # the passes follow once it is linked

    def _optimize_final_module(self) -> None:
        optimize(self._final_module, self._codegen._tm, self.unroll)

    def serialize_using_object_code(self) -> _Saved:
        self.saved = _Saved(super().serialize_using_object_code(), tuple(self.called.values()))
        _loaded[self.saved.own] = self
        return self.saved

    @classmethod
    def _unserialize(cls, codegen: Any, saved: _Saved) -> "_Library":
        if saved.own not in _loaded:
            for other in saved.called:
                cls._unserialize(codegen, other)
            library = _loaded[saved.own] = super()._unserialize(codegen, saved.own)
            library.saved = saved
        return _loaded[saved.own]


class _UnrolledLibrary(_Library):
    unroll = True


_loaded: dict[Any, _Library] = {}


@contextmanager
def without_copies(dispatcher: Any, unroll: bool) -> Iterator[None]:
    """Around compiling or loading a kernel. The user's own use of Numba stays as it is."""
    codegen = dispatcher.targetctx.codegen()
    with global_compiler_lock:
        usual = codegen._library_class
        codegen._library_class = _UnrolledLibrary if unroll else _Library
        try:
            yield
        finally:
            codegen._library_class = usual
