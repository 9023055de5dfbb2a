"""Stops XLA's CPU compiler from fusing too much.

Left alone, it copies a shared expression into each of its users and evaluates scalars inside vector loops,
once for each element. In a loop of many small operations that costs several times the real work. So a
function is traced, the values that are better computed once are picked out, and each is passed through a
call that XLA may not inline. The results are the same either way.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import jax
from jax import lax

_FREE = {"broadcast_in_dim", "reshape", "squeeze", "iota", "convert_element_type", "slice", "bitcast_convert_type"}
_STORED = {"while", "scan", "cond", "dynamic_update_slice", "reduce_sum", "reduce_min", "reduce_max", "reduce_or"}
_WORTH_KEEPING = 4  # operations in a shared expression
_ALONE = {"concatenate", "gather", "pad"}  # fused in, these keep the arithmetic around them from being vectorised

_identity = jax.jit(lambda value: value)


@dataclass(eq=False)
class _Value:
    size: int
    known: Any = None  # once it has been evaluated


@dataclass(eq=False)
class _Operation:
    equation: Any
    inputs: list[_Value]
    outputs: list[_Value]

    @property
    def name(self) -> str:
        return self.equation.primitive.name


def sparingly_fused(function: Callable[..., Any]) -> Callable[..., Any]:
    """Loops inside `function` are left as they are: their bodies need the same treatment."""

    def staged(*arguments: Any) -> Any:
        operations, outputs, structure = _traced(function, arguments)
        _evaluate(operations, outputs)
        return jax.tree.unflatten(structure, [value.known for value in outputs])

    return staged


def in_one_call(function: Callable[[], Any]) -> Any:
    """The result of `function`, sparingly fused, from a call that XLA compiles as one kernel."""
    operations, outputs, structure = _traced(function, ())
    made = {value for operation in operations for value in operation.outputs}
    used = dict.fromkeys(value for operation in operations for value in operation.inputs)
    inputs = [value for value in used if value not in made and isinstance(value.known, jax.core.Tracer)]
    results, outside = [value for value in dict.fromkeys(outputs) if value in made], [value.known for value in inputs]

    def call(*arguments: Any) -> list[Any]:
        for value, argument in zip(inputs, arguments):
            value.known = argument
        _evaluate(operations, outputs)
        # XLA aborts on a marked call with a parameter that has been optimised away. So let a result
        # depend on all of them, by a condition that never holds but that the compiler can't see through.
        probe = sum(
            lax.slice(leaf, (0,) * leaf.ndim, (1,) * leaf.ndim).reshape(()).astype("float32") for leaf in arguments
        )
        smallest = min(results, key=lambda value: value.size)
        other = smallest.known + 1 if smallest.known.dtype.kind == "f" else ~smallest.known
        smallest.known = lax.select(probe != probe, other, smallest.known)
        return [value.known for value in results]

    returned = _never_inlined(jax.jit(call)(*outside), xla_cpu_small_call="true")
    for value, known in (*zip(inputs, outside), *zip(results, returned)):
        value.known = known
    return jax.tree.unflatten(structure, [value.known for value in outputs])


def _never_inlined(result: Any, **metadata: str) -> Any:
    """Marks the call that gave `result`. Imported here, so that a JAX without it gets the plain form."""
    from jax.experimental.xla_metadata import set_xla_metadata

    return set_xla_metadata(result, inlineable="false", **metadata)


def _traced(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[list[_Operation], list[_Value], Any]:
    closed, result = jax.make_jaxpr(function, return_shape=True)(*arguments)
    operations: list[_Operation] = []
    outputs = _flatten(closed, [_Value(0, leaf) for leaf in jax.tree.leaves(arguments)], operations)
    return _needed(operations, outputs)[0], outputs, jax.tree.structure(result)


def _evaluate(operations: list[_Operation], outputs: list[_Value]) -> None:
    kept = _worth_keeping(operations, _needed(operations, outputs)[1])
    for operation in operations:
        primitive = operation.equation.primitive
        parameters = primitive.get_bind_params(operation.equation.params)
        results = primitive.bind(*(value.known for value in operation.inputs), **parameters)
        for value, known in zip(operation.outputs, results if primitive.multiple_results else [results]):
            value.known = _never_inlined(_identity(known)) if value in kept else known


def _flatten(closed: Any, inputs: Sequence[_Value], operations: list[_Operation]) -> list[_Value]:
    """Append the operations of a traced function, with those of the jitted functions that it calls."""
    jaxpr = closed.jaxpr
    values = dict(
        zip([*jaxpr.constvars, *jaxpr.invars], [*(_Value(0, constant) for constant in closed.consts), *inputs])
    )

    def read(variable: Any) -> _Value:
        return _Value(0, variable.val) if hasattr(variable, "val") else values[variable]

    for equation in jaxpr.eqns:
        operands = [read(variable) for variable in equation.invars]
        if equation.primitive.name == "jit":
            results = _flatten(equation.params["jaxpr"], operands, operations)
        else:
            results = [_Value(math.prod(variable.aval.shape)) for variable in equation.outvars]
            operations.append(_Operation(equation, operands, results))
        values.update(zip(equation.outvars, results))
    return [read(variable) for variable in jaxpr.outvars]


def _needed(operations: list[_Operation], outputs: list[_Value]) -> tuple[list[_Operation], dict[_Value, list[Any]]]:
    """The operations that the outputs depend on, and who uses each value. None stands for being an output."""
    users: dict[_Value, list[Any]] = defaultdict(list, {value: [None] for value in outputs})
    needed = []
    for operation in reversed(operations):
        if any(value in users for value in operation.outputs):
            needed.append(operation)
            for value in set(operation.inputs):
                users[value].append(operation)
    return needed[::-1], users


def _worth_keeping(operations: list[_Operation], users: dict[_Value, list[Any]]) -> set[_Value]:
    kept: set[_Value] = set()
    work: dict[_Value, int] = defaultdict(int)  # operations that a user would have to repeat
    for operation in operations:
        if operation.name in _STORED:
            continue
        value = operation.outputs[0]
        own = 0 if operation.name in _FREE else _WORTH_KEEPING if operation.name in ("dynamic_slice", "gather") else 1
        work[value] = own + sum(work[source] for source in set(operation.inputs))
        is_shared = len(users[value]) > 1 and work[value] >= _WORTH_KEEPING
        is_spread = work[value] > 0 and any(_repeats(user, value) for user in users[value])
        if is_shared or is_spread or (operation.name in _ALONE and value.size > 1):
            kept.add(value)
            work[value] = 0
    return kept


def _repeats(user: _Operation | None, value: _Value) -> bool:
    """Whether `user`, fused with `value`, would work it out more than once for each of its elements."""
    if user is None or user.name in ("while", "scan", "cond", "concatenate"):
        return False
    if user.name == "dynamic_update_slice":  # it is in place, and cheap, only if the array is not fused in
        return value is user.inputs[0] or value.size < user.inputs[1].size
    return user.outputs[0].size > value.size
