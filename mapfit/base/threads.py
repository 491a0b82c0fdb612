"""Single-threaded BLAS: the matrices are small, so threads cost time and change the rounding."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

# For a process of mapfit's own, which then never starts the threads.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


def one_thread(function: Callable[P, T]) -> Callable[P, T]:
    """For a function that users call in their own process, whose setting is put back afterwards."""

    @wraps(function)
    def held(*arguments: P.args, **options: P.kwargs) -> T:
        with _libraries().limit(limits=1, user_api="blas"):
            return function(*arguments, **options)

    return held


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  It brings a BLAS of its own, which the kernels use.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
