"""Compiled programs: from memory, else from the disk, else from the compiler."""

import gc
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, nullcontext
from typing import Any

import jax
from jax.experimental.compilation_cache import compilation_cache
from jax.stages import Compiled

from jaxroute.errors import warn
from jaxroute.search.compiling import COMPILER_THREAD, announce_compilation
from jaxroute.search.kernel.form import Form, traced_as
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Algorithm
from jaxroute.search.runtime import cache
from jaxroute.search.runtime.blocks import block_function
from jaxroute.search.runtime.machine import Machine
from jaxroute.search.runtime.xla import CPU_OPTIONS, with_backend_options

_MOST_LOADED = 32
_POLL_SECONDS = 0.1

_loaded: OrderedDict[Any, "Program"] = OrderedDict()
_lock = threading.Lock()


class Program:
    """A compiled function. One from the disk that turns out not to run is compiled afresh."""

    def __init__(self, key: cache.Key, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        sharding = jax.sharding.NamedSharding(jax.sharding.Mesh([key.device], "device"), jax.P())
        self._shapes = jax.tree.map(
            lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding), arguments
        )
        self._key, self._function = key, function
        self.refusal: str | None = None  # why it is not the fast form
        self._loaded = cache.load(key)
        self.executable = self._loaded or self._build()

    def __call__(self, *arguments: Any) -> Any:
        executable = self.executable
        try:
            return jax.block_until_ready(executable(*arguments))
        except jax.errors.JaxRuntimeError as error:
            if executable is not self._loaded or is_out_of_memory(error):
                raise
        with _lock:
            if self.executable is executable:
                self.executable = self._build()
        return self.executable(*arguments)

    def _build(self) -> Compiled:
        """The plain form has an entry of its own, so that the fast one is tried, and missed aloud, every time."""
        key, is_cpu = self._key, self._key.device.platform == "cpu"
        announce_compilation()
        try:
            form, options = (Form.ONE_KERNEL, CPU_OPTIONS) if is_cpu else (Form.PLAIN, {})
            executable = _compile(self._function, self._shapes, form, options)
        except Exception as error:
            if is_out_of_memory(error) or not is_cpu:
                raise
            self.refusal, key = (
                f"{type(error).__name__}: {str(error)[:200]}",
                key._replace(family=f"plain {key.family}"),
            )
            executable = cache.load(key) or _compile(self._function, self._shapes, Form.PLAIN, {})
        cache.store(key, executable)
        return executable


def _family(algorithm: Algorithm, machine: Machine, width: int) -> str:
    """What the programs of an algorithm have in common if they differ only in their sizes."""
    return repr((type(algorithm).__name__, algorithm.shape.features, machine.is_vectorised, width))


def cached_shapes(algorithm: Algorithm, machine: Machine, width: int) -> list[Shape]:
    found = cache.sizes_in(_family(algorithm, machine, width), machine.workers[0])
    return [Shape(algorithm.shape.features, *sizes) for sizes in found]


def compiled_block(algorithm: Algorithm, machine: Machine, device: Any, arguments: tuple[Any, ...]) -> Program:
    width = len(jax.tree.leaves(arguments[1])[0])
    key = cache.Key(_family(algorithm, machine, width), algorithm.shape.sizes, _described(algorithm, arguments), device)
    return _program(key, block_function(algorithm, machine.is_vectorised), arguments)


def compiled(name: object, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Program:
    """For the first device. The repr of `name` must identify the function."""
    return _program(cache.Key("", (), _described(name, arguments), jax.local_devices()[0]), function, arguments)


def _described(name: object, arguments: tuple[Any, ...]) -> str:
    return repr((name, [(leaf.shape, leaf.dtype) for leaf in jax.tree.leaves(arguments)]))


def _program(key: cache.Key, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Program:
    with _lock:
        if key not in _loaded:
            _loaded[key] = Program(key, function, arguments)
            if len(_loaded) > _MOST_LOADED:
                _loaded.popitem(last=False)
        program = _loaded[key]
    if program.refusal:
        warn(f"JAX {jax.__version__} refused the fast form of the search, so it will run slower: {program.refusal}")
    return program


def is_out_of_memory(error: BaseException) -> bool:
    return isinstance(error, MemoryError) or (
        isinstance(error, jax.errors.JaxRuntimeError) and "RESOURCE_EXHAUSTED" in str(error)
    )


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
    is_in_use = jax.config.jax_compilation_cache_dir and jax.config.jax_enable_compilation_cache  # type: ignore[attr-defined]

    def switch(is_on: bool) -> None:
        if is_in_use:
            jax.config.update("jax_enable_compilation_cache", is_on)
            compilation_cache.reset_cache()

    switch(False)
    try:
        yield
    finally:
        switch(True)


def _compile(function: Callable[..., Any], shapes: Any, form: Form, options: dict[str, Any]) -> Compiled:
    # The caller's JAX settings must not reach the kernels, which count on 32 bits and NumPy's promotion.
    with (
        jax.enable_x64(False),
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
        _without_garbage_collection(),
        traced_as(form),
    ):
        lowered = jax.jit(lambda *arguments: function(*arguments)).lower(*shapes)

    def work() -> Compiled:
        with with_backend_options() if form is Form.ONE_KERNEL else nullcontext():
            return lowered.compile(options)

    with _without_jax_cache():
        return _interruptibly(work)


def _interruptibly(work: Callable[[], Compiled]) -> Compiled:
    """XLA doesn't return for Ctrl-C, so it works in a thread of its own, which is then left to finish unheeded."""
    outcome: Future[Compiled] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name=COMPILER_THREAD).start()
    while not wait([outcome], _POLL_SECONDS).done:
        pass
    return outcome.result()
