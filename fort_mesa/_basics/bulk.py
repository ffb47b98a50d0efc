"""For making very many objects at once."""

import contextlib
import gc
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def without_garbage_collection() -> Iterator[None]:
    """It would search them all again and again, for a third of the time.

    The switch belongs to the whole process, so only one thread may touch it.
    """
    was_on = threading.current_thread() is threading.main_thread() and gc.isenabled()
    if was_on:
        gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
