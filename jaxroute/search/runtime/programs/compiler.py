"""Lowers a function, and has XLA compile it."""

import gc
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

import jax
from jax.stages import Compiled, Lowered

from jaxroute.search.compiling import COMPILER_THREAD
from jaxroute.search.kernel.form import Form, traced_as
from jaxroute.search.runtime.programs.xla import without_unrolling

_POLL_SECONDS = 0.1

_lock = threading.Lock()
_compilations, _was_in_use = 0, False  # under way; and whether JAX's own cache was on before them


def compile_with(lowered: Lowered, options: dict[str, Any], may_unroll: bool) -> Compiled:
    """In this thread. Only a CPU is given options."""
    with _without_jax_cache(), without_unrolling() if options and not may_unroll else nullcontext():
        return lowered.compile(options)


def lower(device: Any, function: Callable[..., Any], shapes: Any, form: Form) -> Lowered:
    """The function, traced and ready for XLA."""
    # A constant in a program for the cores must not claim a GPU's memory.
    with usual_numbers(), jax.default_device(device), _without_garbage_collection(), traced_as(form):
        return jax.jit(lambda *arguments: function(*arguments)).lower(*shapes)


@contextmanager
def usual_numbers() -> Iterator[None]:
    """The caller's JAX settings must not reach the kernels, which count on 32 bits and NumPy's promotion."""
    with jax.enable_x64(False), jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
        yield


def interruptibly(work: Callable[[], Compiled]) -> Compiled:
    """XLA doesn't return for Ctrl-C, so it works in a thread of its own, which is then left to finish unheeded."""
    outcome: Future[Compiled] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name=COMPILER_THREAD).start()
    while wait([outcome], _POLL_SECONDS).not_done:
        pass
    return outcome.result()


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Tracing makes millions of objects that all stay alive, and the collector would go over them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _without_jax_cache() -> Iterator[None]:
    """A program that came from JAX's own cache can't be stored again: it would lack its code."""

    def count(change: int) -> None:
        global _compilations, _was_in_use
        with _lock:
            if not _compilations:
                _was_in_use = bool(jax.config.jax_compilation_cache_dir and jax.config.jax_enable_compilation_cache)  # type: ignore[attr-defined]
            _compilations += change
            if _was_in_use and _compilations == (change > 0):
                jax.config.update("jax_enable_compilation_cache", not _compilations)
                with suppress(ImportError):  # then an entry may lack its code, and is compiled afresh when it fails
                    from jax.experimental.compilation_cache.compilation_cache import reset_cache

                    reset_cache()

    count(1)
    try:
        yield
    finally:
        count(-1)
