"""Lowers a function once, and has XLA compile it for several devices at the same time."""

import gc
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import Any

import jax
from jax.sharding import Mesh, NamedSharding
from jax.stages import Compiled, Lowered

from jaxroute.search.compiling import COMPILER_THREAD
from jaxroute.search.kernel.form import Form, traced_as
from jaxroute.search.runtime.programs.xla import CPU_OPTIONS, with_backend_options

_POLL_SECONDS = 0.1

_lock = threading.Lock()
_compilations, _was_in_use = 0, False  # under way; and whether JAX's own cache was on before them


def compile_for(devices: Sequence[Any], function: Callable[..., Any], arguments: Any, form: Form) -> list[Compiled]:
    """The devices are of one platform."""
    platform = _platform_of(devices[0]) if len(devices) > 1 else None
    if len(devices) > 1 and platform is None:
        return [compile_for([device], function, arguments, form)[0] for device in devices]
    lowered = lower(devices, function, arguments, form, platform)
    options = CPU_OPTIONS if form is Form.ONE_KERNEL else {}
    return interruptibly([partial(compile_on, device, lowered, options) for device in devices])


def compile_on(device: Any, lowered: Lowered, options: dict[str, Any]) -> Compiled:
    """In this thread. Only a CPU is given options."""
    with _without_jax_cache(), with_backend_options() if options else nullcontext():
        return lowered.compile(options, device_assignment=(device,))


def _platform_of(device: Any) -> str | None:
    """Such as cuda, where the device itself only says gpu. Only an extension of JAX tells."""
    try:
        from jax.extend.backend import backends
    except ImportError:
        return None
    return next((name for name, client in backends().items() if client is device.client), None)


def lower(
    devices: Sequence[Any], function: Callable[..., Any], arguments: Any, form: Form, platform: str | None = None
) -> Lowered:
    """The function, traced and ready for XLA. Several devices need their platform."""
    mesh = Mesh(devices[:1], "device")
    sharding = NamedSharding(mesh if len(devices) == 1 else mesh.abstract_mesh, jax.P())
    shapes = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding), arguments)
    # The caller's JAX settings must not reach the kernels, which count on 32 bits and NumPy's promotion.
    with (
        jax.enable_x64(False),
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
        jax.default_device(devices[0]),  # or a constant in a program for the cores would claim a GPU's memory
        _without_garbage_collection(),
        traced_as(form),
    ):
        traced = jax.jit(lambda *arguments: function(*arguments)).trace(*shapes)
        return traced.lower(lowering_platforms=(platform,) if platform else None)


def interruptibly(works: Sequence[Callable[[], Compiled]]) -> list[Compiled]:
    """XLA doesn't return for Ctrl-C, so it works in threads of its own, which are then left to finish unheeded."""
    outcomes: list[Future[Compiled]] = [Future() for _ in works]

    def run(work: Callable[[], Compiled], outcome: Future[Compiled]) -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    for pair in zip(works, outcomes):
        threading.Thread(target=run, args=pair, name=COMPILER_THREAD).start()
    while wait(outcomes, _POLL_SECONDS).not_done:
        pass
    return [outcome.result() for outcome in outcomes]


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
