"""Keeping BLAS on one thread."""

import contextlib
import os
from functools import cache
from typing import Any


def one_blas_thread() -> contextlib.AbstractContextManager[object]:
    """Threads only slow the small matrix products of senone scoring."""
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        return contextlib.nullcontext()
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
