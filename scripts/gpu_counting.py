"""Counts what a JAX function would ask of an H100, on a machine without a GPU.

XLA's GPU compiler gives the kernels of each loop, and the trip counts that it knows. The turns of the other loops and
branches are counted in a run on the CPU. Needs Python 3.12 or later, the `gpu-cost` extra, and JAX_PLATFORMS=cpu.
"""

import itertools
import math
import re
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from unittest import mock

import jax
from jax import lax
from jax.experimental import topologies

# The device as XLA describes it, from NVIDIA's published figures for the H100 SXM.
_H100 = {
    "threads_per_block_limit": 1024,
    "threads_per_warp": 32,
    "threads_per_core_limit": 2048,
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 227 * 2**10,
    "shared_memory_per_core": 228 * 2**10,
    "registers_per_core_limit": 2**16,
    "registers_per_block_limit": 2**16,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "l2_cache_size": 50 * 2**20,
    "memory_bandwidth": 3_352_320_000_000,
    "device_memory_size": 84_978_434_048,
    "cuda_compute_capability": "{ major: 9 }",
}
_NO_KERNEL = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier", "add-dependency"}
_ELEMENT_BYTES = {"pred": 1, "s8": 1, "u8": 1, "s16": 2, "u16": 2, "s64": 8, "u64": 8, "f64": 8}


@dataclass
class Counts:
    """By the innermost loop that has a name."""

    launches: Counter[str] = field(default_factory=Counter)
    waits: Counter[str] = field(default_factory=Counter)  # for the host to learn which way a loop or branch goes
    bytes: Counter[str] = field(default_factory=Counter)  # an upper bound: each kernel's operands and results in full
    kernels: int = 0
    device_bytes: int = 0
    compile_seconds: float = 0.0
    text: str = ""


class _Instruction(NamedTuple):
    operation: str
    bytes: int
    line: str

    def callee(self, key: str) -> str:
        return re.search(rf"{key}=%([\w.-]+)", self.line)[1]  # type: ignore[index]


def count(function: Callable[..., Any], wide: tuple[Any, ...], *samples: tuple[Any, ...]) -> list[Counts]:
    """The function is compiled for the shapes of `wide`, and counted for each sample of arguments."""
    facts = " ".join(f"{name}: {value}" for name, value in _H100.items())
    target = f'gpu_device_info {{ {facts} }} platform_name: "CUDA" dnn_version_info {{ major: 9 minor: 10 }}'
    gpu = topologies.get_topology_desc(platform="cuda", target_config=target, topology="1x1x1").devices[0]
    sharding = jax.sharding.NamedSharding(jax.sharding.Mesh([gpu], "gpu"), jax.P())
    shapes = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding), wide)
    began = time.process_time()
    with _numbered_loops(None) as names:
        compiled = jax.jit(lambda *arguments: function(*arguments)).lower(*shapes).compile()
    memory, seconds, text = compiled.memory_analysis(), time.process_time() - began, compiled.as_text()
    device_bytes = memory.argument_size_in_bytes + memory.output_size_in_bytes + memory.temp_size_in_bytes
    computations, entry = _computations(text), re.search(r"^ENTRY %(\S+)", text, re.MULTILINE)[1]  # type: ignore[index]
    found, turns = [], Counter[tuple[int, int]]()
    with _numbered_loops(turns):
        on_cpu = jax.jit(lambda *arguments: function(*arguments))
        for sample in samples:
            turns.clear()
            jax.block_until_ready(on_cpu(*sample))
            jax.effects_barrier()
            found.append(Counts(device_bytes=device_bytes, compile_seconds=seconds, text=text))
            _walk(found[-1], computations, names, turns, entry, 1, "top")
    return found


@contextmanager
def _numbered_loops(turns: Counter[tuple[int, int]] | None) -> Iterator[dict[int, str]]:
    """Number each loop and branch as it is traced, and count in `turns` how often each of its bodies runs."""
    names, numbers = dict[int, str](), itertools.count()

    def counted(body: Callable[..., Any], key: tuple[int, int]) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            if turns is not None:
                jax.debug.callback(lambda: turns.update([key]))
            return body(*arguments)

        return run

    def numbering(plain: Callable[..., Any], *places: int) -> Callable[..., Any]:
        def numbered(*given: Any, **keywords: Any) -> Any:
            number, arguments = next(numbers), list(given)
            names[number] = _name_of(arguments[places[-1]])
            for branch, place in enumerate(places):
                bodies = arguments[place]
                is_list = isinstance(bodies, list)
                bodies = [counted(body, (number, branch + k)) for k, body in enumerate(bodies if is_list else [bodies])]
                arguments[place] = bodies if is_list else bodies[0]
            with jax.named_scope(f"loop{number}end"):
                return plain(*arguments, **keywords)

        return numbered

    # Where the bodies are among the arguments. XLA lists the false branch first.
    bodies = {"fori_loop": (2,), "while_loop": (1,), "scan": (0,), "cond": (2, 1), "switch": (1,)}
    jax.clear_caches()
    with ExitStack() as patches:
        for name, places in bodies.items():
            patches.enter_context(mock.patch.object(lax, name, numbering(getattr(lax, name), *places)))
        yield names


def _name_of(body: Any) -> str:
    """Of the function itself, and not of the primitives' wrappers around it."""
    while "kernel.loops" in getattr(body, "__module__", "") and "body" in body.__code__.co_freevars:
        body = body.__closure__[body.__code__.co_freevars.index("body")].cell_contents
    return getattr(body, "__qualname__", "switch").replace(".<locals>", "")


def _computations(text: str) -> dict[str, list[_Instruction]]:
    computations = defaultdict(list)
    for name, body in re.findall(r"^(?:ENTRY )?%(\S+) [^\n]*\{\n(.*?)^\}", text, re.MULTILINE | re.DOTALL):
        sizes: dict[str, int] = {}
        for line in body.splitlines():
            if match := re.match(r"\s*(?:ROOT )?%(\S+) = (.*?) ([a-z][a-z-]*)\((.*?)\)(?:,|$)", line):
                arrays = re.findall(r"(\w+)\[([\d,]*)\]", match[2])
                sizes[match[1]] = sum(
                    _ELEMENT_BYTES.get(kind, 4) * math.prod(map(int, filter(None, axes.split(","))))
                    for kind, axes in arrays
                )
                read = sum(sizes.get(operand, 0) for operand in re.findall(r"%([\w.-]+)", match[4]))
                computations[name].append(_Instruction(match[3], sizes[match[1]] + read, line))
    return computations


def _walk(
    counts: Counts,
    computations: dict[str, list[_Instruction]],
    names: dict[int, str],
    turns: Counter[tuple[int, int]],
    start: str,
    times: float,
    owner: str,
) -> None:
    def into(computation: str, how_often: float, name: str) -> None:
        _walk(counts, computations, names, turns, computation, how_often, name)

    for instruction in computations[start]:
        mark = re.search(r'loop(\d+)end\)*/(?:while|cond)"', instruction.line)
        number, name = (int(mark[1]), names[int(mark[1])]) if mark else (None, owner)
        if instruction.operation == "call":
            into(instruction.callee("(?:to_apply|calls)"), times, owner)
        elif known := instruction.operation == "while" and re.search(
            r'known_trip_count":\{"n":"(\d+)', instruction.line
        ):
            into(instruction.callee("body"), times * int(known[1]), name)
        elif instruction.operation in ("while", "conditional"):
            if number is None:
                raise SystemExit(f"the turns of this loop can't be counted: {instruction.line[:300]}")
            counts.waits[name] += times
            if instruction.operation == "while":
                counts.waits[name] += turns[number, 0]
                into(instruction.callee("condition"), times + turns[number, 0], name)
            for branch, body in enumerate(_bodies(instruction)):
                into(body, turns[number, branch], name)
        elif instruction.operation not in _NO_KERNEL:
            counts.kernels += 1
            counts.launches[owner] += times
            counts.bytes[owner] += times * instruction.bytes


def _bodies(instruction: _Instruction) -> list[str]:
    if instruction.operation == "while":
        return [instruction.callee("body")]
    if listed := re.search(r"branch_computations=\{(.*?)\}", instruction.line):
        return re.findall(r"%([\w.-]+)", listed[1])
    return [instruction.callee("false_computation"), instruction.callee("true_computation")]
