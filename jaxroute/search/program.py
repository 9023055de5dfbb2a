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

_loaded: OrderedDict[Any, Compiled] = OrderedDict()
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


def compiled_block(algorithm: Algorithm, is_vectorised: bool, device: Any, arguments: tuple[Any, ...]) -> Compiled:
    return compiled((algorithm, is_vectorised), block_function(algorithm, is_vectorised), device, arguments)


def compiled(name: object, function: Callable[..., Any], device: Any, arguments: tuple[Any, ...]) -> Compiled:
    """`function` from memory, else from disk, else from the compiler. The repr of `name` must identify it."""
    description = repr((name, [(leaf.shape, leaf.dtype) for leaf in jax.tree.leaves(arguments)]))
    with _lock:
        if (description, device) not in _loaded:
            path = cache.path_for(description, device)
            program = cache.load(path, device)
            if program is None:
                program = _compile(function, device, arguments)
                cache.store(path, program)
            _loaded[description, device] = program
            if len(_loaded) > _MOST_LOADED:
                _loaded.popitem(last=False)
        return _loaded[description, device]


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


def _compile(function: Callable[..., Any], device: Any, arguments: tuple[Any, ...]) -> Compiled:
    sharding = SingleDeviceSharding(device)
    shapes = jax.tree.map(lambda array: jax.ShapeDtypeStruct(array.shape, array.dtype, sharding=sharding), arguments)

    def attempt(options: dict[str, Any], is_one_kernel: bool) -> Compiled:
        ONE_KERNEL.set(is_one_kernel)
        # The caller's JAX settings must not reach the kernels, which count on 32 bits and NumPy's promotion.
        with jax.enable_x64(False), jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
            with _without_garbage_collection():
                lowered = jax.jit(lambda *arguments: function(*arguments)).lower(*shapes)
            return lowered.compile(options)

    try:
        return copy_context().run(attempt, *((CPU_OPTIONS, True) if device.platform == "cpu" else ({}, False)))
    except jax.errors.JaxRuntimeError as error:
        if "RESOURCE_EXHAUSTED" in str(error):
            raise
        warn(f"JAX {jax.__version__} refused the fast form of the search, so it will run slower: {str(error)[:200]}")
        return copy_context().run(attempt, {}, False)
