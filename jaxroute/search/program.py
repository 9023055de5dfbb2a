"""An algorithm's generations as one compiled block. This is the one place that batches lanes."""

import gc
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.experimental.compilation_cache import compilation_cache
from jax.sharding import SingleDeviceSharding
from jax.stages import Compiled

from jaxroute.errors import warn
from jaxroute.search import cache
from jaxroute.search.algorithm import Algorithm
from jaxroute.search.kernel import LANES, ONE_KERNEL

BLOCK = 64  # the most generations in one call
_MOST_LOADED = 32

# These change the speed, never the result.
CPU_OPTIONS = {
    "xla_backend_optimization_level": 1,  # compiles twice as fast as the default, and runs no slower
    "xla_cpu_enable_fast_min_max": True,  # there are no NaNs to pass on
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_copy_insertion_use_region_analysis": True,  # finds more arrays that can be updated in place
    # The first turns short reductions into scalar loops. The second can emit invalid code inside one kernel.
    "xla_disable_hlo_passes": "tree_reduction_rewriter,small-while-loop-hoisting",
}

_loaded: OrderedDict[Any, "Program"] = OrderedDict()
_lock = threading.Lock()


class Schedule(NamedTuple):
    """Which generations a block runs. A shorter block skips the rest of the scan, so it needn't recompile."""

    first: Array  # []
    length: Array  # []
    progress: Array  # [BLOCK]


def block_function(algorithm: Algorithm, is_vectorised: bool) -> Callable[[Any, Any, Schedule], Any]:
    """A function of inputs, states and a schedule.

    States have a leading axis of lanes. So has each of the inputs, the problem and the settings, but there
    it has length 1 for an array that all lanes share.
    """

    def run_lane(inputs: Any, state: Any, schedule: Schedule) -> Any:
        problem, settings = inputs

        def generation(state: Any, turn: Array) -> tuple[Any, None]:
            def advance(state: Any) -> Any:
                return algorithm.step(problem, settings, state, schedule.first + turn, schedule.progress[turn])

            return lax.cond(turn < schedule.length, advance, lambda state: state, state), None

        return lax.scan(generation, state, jnp.arange(BLOCK))[0]

    def run_block(inputs: Any, states: Any, schedule: Schedule) -> Any:
        axes = jax.tree.map(lambda array: None if len(array) == 1 else 0, inputs)
        inputs = jax.tree.map(lambda array: array[0] if len(array) == 1 else array, inputs)
        if is_vectorised:
            return jax.vmap(run_lane, (axes, 0, None), axis_name=LANES)(inputs, states, schedule)
        state = run_lane(inputs, jax.tree.map(lambda array: array[0], states), schedule)
        return jax.tree.map(lambda array: array[None], state)

    return run_block


class Program:
    """A compiled function. One from the disk that turns out not to run is compiled afresh."""

    def __init__(self, description: str, function: Callable[..., Any], device: Any, arguments: tuple[Any, ...]) -> None:
        sharding = SingleDeviceSharding(device)
        self._shapes = jax.tree.map(
            lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding), arguments
        )
        self._description, self._function, self._device = description, function, device
        self.refusal: str | None = None  # why it is not the fast form
        self._loaded = cache.load(cache.path_for(description, device), device)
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
        path = cache.path_for(self._description, self._device)
        is_cpu = self._device.platform == "cpu"
        try:
            executable = _compile(self._function, self._shapes, CPU_OPTIONS if is_cpu else {}, is_one_kernel=is_cpu)
        except Exception as error:
            if is_out_of_memory(error) or not is_cpu:
                raise
            self.refusal = f"{type(error).__name__}: {str(error)[:200]}"
            path = cache.path_for(f"plain {self._description}", self._device)
            executable = cache.load(path, self._device) or _compile(
                self._function, self._shapes, {}, is_one_kernel=False
            )
        cache.store(path, executable)
        return executable


def compiled_block(algorithm: Algorithm, is_vectorised: bool, device: Any, arguments: tuple[Any, ...]) -> Program:
    return compiled((algorithm, is_vectorised), block_function(algorithm, is_vectorised), device, arguments)


def compiled(name: object, function: Callable[..., Any], device: Any, arguments: tuple[Any, ...]) -> Program:
    """`function` from memory, else from disk, else from the compiler. The repr of `name` must identify it."""
    description = repr((name, [(leaf.shape, leaf.dtype) for leaf in jax.tree.leaves(arguments)]))
    with _lock:
        if (description, device) not in _loaded:
            _loaded[description, device] = Program(description, function, device, arguments)
            if len(_loaded) > _MOST_LOADED:
                _loaded.popitem(last=False)
        program = _loaded[description, device]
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


def _compile(function: Callable[..., Any], shapes: Any, options: dict[str, Any], is_one_kernel: bool) -> Compiled:
    def lower() -> Any:
        ONE_KERNEL.set(is_one_kernel)
        return jax.jit(lambda *arguments: function(*arguments)).lower(*shapes)

    # The caller's JAX settings must not reach the kernels, which count on 32 bits and NumPy's promotion.
    with jax.enable_x64(False), jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
        with _without_garbage_collection():
            lowered = copy_context().run(lower)
        with _without_jax_cache():
            return lowered.compile(options)
