"""How XLA is asked to compile for a CPU. All of this changes the speed, and never the result."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_HARMFUL_PASSES = (
    "tree_reduction_rewriter",  # turns short reductions into scalar loops
    "small-while-loop-hoisting",  # can emit invalid code inside one kernel
    "dot-library-rewriter",  # hands long reductions to a library that can't be called from there
    "cpu-parallel-task-assigner",  # likewise, for operations on long arrays
    "while-loop-invariant-code-motion",  # a branch is a loop of one turn or none, and would always be worked out
)
CPU_OPTIONS: dict[str, Any] = {
    "xla_backend_optimization_level": 1,  # compiles twice as fast as the default, and runs no slower
    "xla_cpu_enable_fast_min_max": True,  # there are no NaNs to pass on
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_copy_insertion_use_region_analysis": True,  # finds more arrays that can be updated in place
    "xla_disable_hlo_passes": ",".join(_HARMFUL_PASSES),
}
# It compiles in half the time or less, and runs five to twenty times slower.
QUICK_OPTIONS = CPU_OPTIONS | {"xla_backend_optimization_level": 0, "xla_cpu_copy_insertion_use_region_analysis": False}
# Unrolled, a loop over the 16 routes of a subproblem becomes 16 scalar copies instead of one vector instruction.
_NO_UNROLLING = "xla_cpu_disable_loop_unrolling"
_BACKEND_OPTIONS_PATH = (3, 3, 500)  # executable_build_options, debug_options, xla_backend_extra_options
_MAP_KEY = 1


_lock = threading.Lock()
_threads: set[threading.Thread] = set()  # that want the option
_plain: Any = None


@contextmanager
def without_unrolling() -> Iterator[None]:
    """For this thread alone. JAX takes this only from XLA_FLAGS, which would bind the user's own programs too."""
    import jax._src.compiler as compiler

    global _plain
    with _lock:
        if not _threads:
            _plain, compiler.get_compile_options = compiler.get_compile_options, _extended
        _threads.add(threading.current_thread())
    try:
        yield
    finally:
        with _lock:
            _threads.remove(threading.current_thread())
            if not _threads:
                compiler.get_compile_options = _plain


def _extended(*arguments: Any, **keywords: Any) -> Any:
    options = _plain(*arguments, **keywords)
    if threading.current_thread() not in _threads:
        return options
    # Protocol buffers that are laid end to end are merged.
    entry = _nested((*_BACKEND_OPTIONS_PATH, _MAP_KEY), _NO_UNROLLING.encode())
    return type(options).ParseFromString(options.SerializeAsString() + entry)


def _nested(fields: tuple[int, ...], content: bytes) -> bytes:
    for number in reversed(fields):
        content = _varint(number << 3 | 2) + _varint(len(content)) + content
    return content


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _varint(number >> 7)
