"""Parse the batches of a table side by side."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import pyarrow as pa

A = TypeVar("A")
B = TypeVar("B")

_THREADS = min(4, os.cpu_count() or 1)


def in_threads(function: Callable[[A], B], items: Iterable[A]) -> Iterator[B]:
    """`map`, in order, with only a few items under way. Arrow releases the interpreter."""
    with ThreadPoolExecutor(_THREADS) as pool:
        waiting: deque[Future[B]] = deque()
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > _THREADS:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    # Arrow keeps the threads' scratch memory, which NumPy cannot use to join the batches.
    pa.default_memory_pool().release_unused()
