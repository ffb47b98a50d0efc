"""Speeds up code that makes very many objects at once."""

import contextlib
import gc
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Pause Python's garbage collector within the block.

    It would search the new objects again and again, which takes a third of the time. The switch
    belongs to the whole process, so only the main thread touches it. In others this does nothing.
    """
    should_pause = threading.current_thread() is threading.main_thread() and gc.isenabled()
    if should_pause:
        gc.disable()
    try:
        yield
    finally:
        if should_pause:
            gc.enable()
