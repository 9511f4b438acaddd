"""Keeps small matrix work on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from threadpoolctl import threadpool_limits


@contextmanager
def one_thread() -> Iterator[None]:
    """On a busy machine, BLAS threads wait on each other until a small fit takes twenty times the CPU."""
    import_module("scipy.linalg")  # It brings a BLAS of its own, which must be loaded to be limited.
    with threadpool_limits(1, user_api="blas"):
        yield
