"""What a front end may know of compilation, without importing JAX."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

COMPILER_THREAD = "jaxroute compiler"

_listener: ContextVar[Callable[[], None] | None] = ContextVar("listener", default=None)


@contextmanager
def on_compilation(listener: Callable[[], None]) -> Iterator[None]:
    """Within the block, `listener` is called whenever a compilation begins."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce_compilation() -> None:
    if listener := _listener.get():
        listener()


def is_compiling() -> bool:
    """A compilation that was interrupted goes on, and Python would wait for it before it exits."""
    return any(thread.name == COMPILER_THREAD for thread in threading.enumerate())
