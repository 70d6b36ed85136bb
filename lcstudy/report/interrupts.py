"""Steps that Ctrl-C must not cut in two."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C and a polite kill do nothing during this block, so keep it short."""
    in_main = threading.current_thread() is threading.main_thread()  # no other thread gets signals
    stops = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    handlers = {stop: signal.signal(stop, lambda *_: None) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
