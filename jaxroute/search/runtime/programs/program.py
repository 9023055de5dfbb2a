"""Compiled programs: from memory, else from the disk, else from the compiler."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple

import jax
from jax.sharding import SingleDeviceSharding
from jax.stages import Compiled, Lowered

from jaxroute.errors import warn
from jaxroute.search.compiling import AWAITED_THREAD, announce_compilation
from jaxroute.search.kernel.form import Form
from jaxroute.search.runtime.programs import cache
from jaxroute.search.runtime.programs.compiler import compile_with, interruptibly, lower
from jaxroute.search.runtime.programs.xla import CPU_OPTIONS, QUICK_OPTIONS

_MOST_LOADED = 64

_loaded: OrderedDict[cache.Key, "Program"] = OrderedDict()
_lock = threading.Lock()


class Start(Enum):
    """What a search on the cores does if its program is not in the cache."""

    WAIT = auto()
    QUICK = auto()  # it begins with a quickly compiled one. The fast one takes over, and is finished for the next run


class Source(NamedTuple):
    key: cache.Key
    function: Callable[..., Any]
    shapes: Any  # of its arguments
    may_unroll: bool = False  # its loops, on a CPU
    is_one_kernel: bool = True  # likewise

    @staticmethod
    def of(key: cache.Key, function: Callable[..., Any], arguments: tuple[Any, ...], shardings: Any = None) -> "Source":
        """The key must identify the function. Each argument has a sharding, if there are several devices."""

        def shapes_of(argument: Any, sharding: Any) -> Any:
            return jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding), argument)

        shapes = tuple(map(shapes_of, arguments, shardings or repeat(SingleDeviceSharding(key.devices[0]))))
        described = repr([(leaf.shape, leaf.dtype) for leaf in jax.tree.leaves(shapes)])
        return Source(key._replace(description=key.description + described), function, shapes)

    def lowered(self, form: Form) -> Lowered:
        """Traced, and ready for XLA."""
        return lower(self.key.devices[0], self.function, self.shapes, form)

    def compiled(self, form: Form) -> Compiled:
        """Whatever the cache has."""
        options = CPU_OPTIONS if form is Form.ONE_KERNEL else {}
        return interruptibly(partial(compile_with, self.lowered(form), options, self.may_unroll))


class Program:
    """A compiled function. One from the disk that turns out not to run is compiled afresh."""

    def __init__(self, source: Source, executable: Compiled, is_stored: bool, refusal: str | None = None) -> None:
        self._source, self.executable = source, executable
        self.stored = executable if is_stored else None
        self.refusal = refusal  # why it is not the fast form
        self.upgrade: threading.Thread | None = None  # that compiles the fast one, if this is the quick one

    def __call__(self, *arguments: Any) -> Any:
        executable = self.executable
        try:
            return jax.block_until_ready(executable(*arguments))
        except jax.errors.JaxRuntimeError as error:
            if executable is not self.stored or is_out_of_memory(error):
                raise
        with _lock:
            if self.executable is executable:
                self.executable = _built(self._source).executable
        return self.executable(*arguments)

    @property
    def device_bytes(self) -> int:
        """What a call needs on each device, by XLA's own analysis; 0 if it has none."""
        if (memory := self.executable.memory_analysis()) is None:
            return 0
        return int(memory.argument_size_in_bytes + memory.output_size_in_bytes + memory.temp_size_in_bytes)


def program_of(source: Source, start: Start = Start.WAIT) -> Program:
    """It is compiled only if it must be."""
    may_hurry = start is Start.QUICK and source.is_one_kernel
    with _lock:
        program = _loaded.get(source.key) or _stored(source)
        program = program or (_quick(source) if may_hurry else None) or _built(source)
        _loaded[source.key] = program
        while len(_loaded) > _MOST_LOADED:
            _loaded.popitem(last=False)
    if start is Start.WAIT and program.upgrade:
        program.upgrade.join()
    if program.refusal:
        warn(f"JAX {jax.__version__} refused the fast form of the search, so it will run slower: {program.refusal}")
    return program


def is_at_hand(source: Source) -> bool:
    """Whether it needs no compiling."""
    return source.key in _loaded or source.key.path.exists()


def _stored(source: Source) -> Program | None:
    executable = cache.load(source.key)
    return Program(source, executable, is_stored=True) if executable else None


def _quick(source: Source) -> Program | None:
    """It gives the same states as the fast one, which can so take over at any call. None if JAX refuses the form."""
    key, lowered = source.key._replace(family=f"quick {source.key.family}"), None
    if (executable := cache.load(key)) is None:
        announce_compilation()
        with suppress(Exception):  # `_built` then says why
            lowered = source.lowered(Form.ONE_KERNEL)
            executable = interruptibly(partial(compile_with, lowered, QUICK_OPTIONS, source.may_unroll))
        if executable is None:
            return None
        cache.store(key, executable)
    program = Program(source, executable, is_stored=lowered is None)

    def upgrade() -> None:
        try:
            program.executable = compile_with(
                lowered or source.lowered(Form.ONE_KERNEL), CPU_OPTIONS, source.may_unroll
            )
        except Exception as error:
            program.refusal = f"{type(error).__name__}: {str(error)[:200]}"
            return
        cache.store(source.key, program.executable)
        with suppress(OSError):
            key.path.unlink()

    program.upgrade = threading.Thread(target=upgrade, name=AWAITED_THREAD)
    program.upgrade.start()
    return program


def _built(source: Source) -> Program:
    """The plain form has an entry of its own, so that the fast one is tried, and missed aloud, every time."""
    key, refusal, is_fast = source.key, None, source.is_one_kernel and source.key.devices[0].platform == "cpu"
    announce_compilation()
    try:
        executable = source.compiled(Form.ONE_KERNEL if is_fast else Form.PLAIN)
    except Exception as error:
        if is_out_of_memory(error) or not is_fast:
            raise
        key, refusal = key._replace(family=f"plain {key.family}"), f"{type(error).__name__}: {str(error)[:200]}"
        executable = cache.load(key) or source.compiled(Form.PLAIN)
    cache.store(key, executable)
    return Program(source, executable, False, refusal)


def is_out_of_memory(error: BaseException) -> bool:
    """Whether the host or a device ran out."""
    return isinstance(error, MemoryError) or (
        isinstance(error, jax.errors.JaxRuntimeError) and "RESOURCE_EXHAUSTED" in str(error)
    )
