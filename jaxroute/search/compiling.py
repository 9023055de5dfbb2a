"""What a front end may know of compilation, without importing JAX."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

COMPILER_THREAD = "jaxroute compiler"
AWAITED_THREAD = "jaxroute compiler for the next run"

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
    """Tells the listener, if there is one."""
    if listener := _listener.get():
        listener()


def is_compiling(thread_name: str = COMPILER_THREAD) -> bool:
    """A compilation can outlast its search, and Python would wait for it before it exits."""
    return any(thread.name == thread_name for thread in threading.enumerate())
