"""Compiled programs: from memory, else from the disk, else from the compiler."""

import threading
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
from jax.stages import Compiled

from jaxroute.errors import warn
from jaxroute.search.compiling import announce_compilation
from jaxroute.search.kernel.form import Form
from jaxroute.search.runtime.programs import cache
from jaxroute.search.runtime.programs.compiler import compile_for

_MOST_LOADED = 64

_loaded: OrderedDict[cache.Key, "Program"] = OrderedDict()
_lock = threading.Lock()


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


def programs_of(sources: Sequence[Source]) -> list[Program]:
    """Those that differ only in their device are lowered once."""
    with _lock:
        found = {source.key: _loaded.get(source.key) or _stored(source) for source in sources}
        missing: dict[Any, dict[cache.Key, Source]] = defaultdict(dict)
        for source in sources:
            if found[source.key] is None:
                missing[source.key._replace(device=source.key.device.platform)][source.key] = source
        for alike in missing.values():
            found |= zip(alike, _built(list(alike.values())))
        programs = {key: program for key, program in found.items() if program}
        _loaded.update(programs)
        while len(_loaded) > _MOST_LOADED:
            _loaded.popitem(last=False)
    for refusal in {program.refusal for program in programs.values() if program.refusal}:
        warn(f"JAX {jax.__version__} refused the fast form of the search, so it will run slower: {refusal}")
    return [programs[source.key] for source in sources]


def is_at_hand(source: Source) -> bool:
    return source.key in _loaded or source.key.path.exists()


def _stored(source: Source) -> Program | None:
    executable = cache.load(source.key)
    return Program(source, executable, is_stored=True) if executable else None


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
    return isinstance(error, MemoryError) or (
        isinstance(error, jax.errors.JaxRuntimeError) and "RESOURCE_EXHAUSTED" in str(error)
    )
