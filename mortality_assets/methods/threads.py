"""Keeps small matrix work on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec


@contextmanager
def one_thread() -> Iterator[None]:
    """On a busy machine, BLAS threads wait on each other until a small fit takes twenty times the CPU.

    Without threadpoolctl the results are the same, and OPENBLAS_NUM_THREADS=1 does its job.
    """
    if find_spec("threadpoolctl") is None:
        yield
        return
    import_module("scipy.linalg")  # It brings a BLAS of its own, which must be loaded to be limited.
    with import_module("threadpoolctl").threadpool_limits(1, user_api="blas"):
        yield
