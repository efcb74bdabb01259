"""Python's garbage collector, in the processes that only we use."""

import atexit
import gc


def collect_rarely() -> None:
    """By default it keeps going over all that is imported, for a quarter of the imports' time."""
    gc.set_threshold(30_000)
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)  # nor need it go over everything at the end
