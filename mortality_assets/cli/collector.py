"""Python's garbage collector, set for a command's short life."""

import atexit
import gc


def collect_less() -> None:
    """Dagster keeps millions of objects. Walking them costs a build three seconds, half of it on the way out."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
