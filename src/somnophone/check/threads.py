"""Blocks of audio measured side by side, since numpy lets other threads run."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

_Block = TypeVar("_Block")
_Result = TypeVar("_Result")
_WORKERS = min(os.cpu_count() or 1, 3)


def in_threads(work: Callable[[_Block], _Result], blocks: Iterable[_Block]) -> Iterator[_Result]:
    """Like `map`. Unlike an executor's, it takes only a few blocks ahead, so memory is constant."""
    # Once it has freed an array this large, glibc stops handing each block's memory back to the
    # system, which otherwise takes a third of the time.
    np.empty(30_000_000, dtype=np.uint8)
    with ThreadPoolExecutor(_WORKERS) as pool:
        under_way: deque[Future[_Result]] = deque()
        for block in blocks:
            under_way.append(pool.submit(work, block))
            if len(under_way) > _WORKERS:
                yield under_way.popleft().result()
        while under_way:
            yield under_way.popleft().result()
