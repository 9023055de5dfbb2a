"""Compiled programs: from memory, else from the disk, else from the compiler."""

import threading
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import Any, NamedTuple

import jax
from jax.stages import Compiled

from jaxroute.errors import warn
from jaxroute.search.compiling import AWAITED_THREAD, COMPILER_THREAD, announce_compilation
from jaxroute.search.kernel.form import Form
from jaxroute.search.runtime.programs import cache
from jaxroute.search.runtime.programs.compiler import compile_for, compile_on, interruptibly, lower
from jaxroute.search.runtime.programs.xla import CPU_OPTIONS, QUICK_OPTIONS

_MOST_LOADED = 64

_loaded: OrderedDict[cache.Key, "Program"] = OrderedDict()
_lock = threading.Lock()


class Start(Enum):
    """What a search on the cores does if its program is not in the cache."""

    WAIT = auto()
    QUICK = auto()  # it begins with a quickly compiled one. The fast one takes over, and is finished for the next run
    HURRIED = auto()  # likewise; but a command that had to compile the quick one may exit without the fast one


class Source(NamedTuple):
    key: cache.Key
    function: Callable[..., Any]
    shapes: Any  # of its arguments

    @staticmethod
    def of(key: cache.Key, function: Callable[..., Any], arguments: tuple[Any, ...]) -> "Source":
        """The key must identify the function. The shapes are added to it."""
        shapes = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), arguments)
        described = repr([(leaf.shape, leaf.dtype) for leaf in jax.tree.leaves(shapes)])
        return Source(key._replace(description=key.description + described), function, shapes)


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
                self.executable = _built([self._source])[0].executable
        return self.executable(*arguments)


def programs_of(sources: Sequence[Source], start: Start = Start.WAIT) -> list[Program]:
    """Those that differ only in their device are lowered once."""
    with _lock:
        found = {source.key: _loaded.get(source.key) or _stored(source) for source in sources}
        missing: dict[Any, dict[cache.Key, Source]] = defaultdict(dict)
        for source in sources:
            if found[source.key] is None:
                missing[source.key._replace(device=source.key.device.platform)][source.key] = source
        for alike in missing.values():
            quick = None if start is Start.WAIT else _quick(next(iter(alike.values())), start)
            found |= zip(alike, [quick] if quick else _built(list(alike.values())))
        programs = {key: program for key, program in found.items() if program}
        _loaded.update(programs)
        while len(_loaded) > _MOST_LOADED:
            _loaded.popitem(last=False)
    for program in programs.values():
        if start is Start.WAIT and program.upgrade:
            program.upgrade.join()
    for refusal in {program.refusal for program in programs.values() if program.refusal}:
        warn(f"JAX {jax.__version__} refused the fast form of the search, so it will run slower: {refusal}")
    return [programs[source.key] for source in sources]


def is_at_hand(source: Source) -> bool:
    """Whether it needs no compiling."""
    return source.key in _loaded or source.key.path.exists()


def _stored(source: Source) -> Program | None:
    executable = cache.load(source.key)
    return Program(source, executable, is_stored=True) if executable else None


def _quick(source: Source, start: Start) -> Program | None:
    """It gives the same states as the fast one, which can so take over at any call. None if JAX refuses the form."""
    key, device, lowered = source.key._replace(family=f"quick {source.key.family}"), source.key.device, None
    if (executable := cache.load(key)) is None:
        announce_compilation()
        with suppress(Exception):  # `_built` then says why
            lowered = lower([device], source.function, source.shapes, Form.ONE_KERNEL)
            (executable,) = interruptibly([lambda: compile_on(device, lowered, QUICK_OPTIONS)])
        if executable is None:
            return None
        cache.store(key, executable)
    program = Program(source, executable, is_stored=lowered is None)

    def upgrade() -> None:
        try:
            traced = lowered or lower([device], source.function, source.shapes, Form.ONE_KERNEL)
            program.executable = compile_on(device, traced, CPU_OPTIONS)
        except Exception as error:
            program.refusal = f"{type(error).__name__}: {str(error)[:200]}"
            return
        cache.store(source.key, program.executable)
        with suppress(OSError):
            key.path.unlink()

    name = COMPILER_THREAD if start is Start.HURRIED and lowered else AWAITED_THREAD
    program.upgrade = threading.Thread(target=upgrade, name=name)
    program.upgrade.start()
    return program


def _built(alike: Sequence[Source]) -> list[Program]:
    """The plain form has an entry of its own, so that the fast one is tried, and missed aloud, every time."""
    (_, function, shapes), keys, refusal = alike[0], [source.key for source in alike], None
    devices = [key.device for key in keys]
    is_cpu = devices[0].platform == "cpu"
    announce_compilation()
    try:
        executables = compile_for(devices, function, shapes, Form.ONE_KERNEL if is_cpu else Form.PLAIN)
    except Exception as error:
        if is_out_of_memory(error) or not is_cpu:
            raise
        refusal = f"{type(error).__name__}: {str(error)[:200]}"
        keys = [key._replace(family=f"plain {key.family}") for key in keys]
        executables = [cache.load(key) or compile_for([key.device], function, shapes, Form.PLAIN)[0] for key in keys]
    for key, executable in zip(keys, executables):
        cache.store(key, executable)
    return [Program(source, executable, False, refusal) for source, executable in zip(alike, executables)]


def is_out_of_memory(error: BaseException) -> bool:
    """Whether the host or a device ran out."""
    return isinstance(error, MemoryError) or (
        isinstance(error, jax.errors.JaxRuntimeError) and "RESOURCE_EXHAUSTED" in str(error)
    )
