"""Runs a kernel inside a user's program, in the form that suits the device, however often it is vmapped."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

from jaxroute.search.batch.lanes.sharding import may_be_split, mesh_of, on_each_device, on_each_shard
from jaxroute.search.kernel import as_one_kernel, each_of, is_parallel
from jaxroute.search.kernel.form import LANES, Form, traced_as
from jaxroute.search.runtime.programs.compiler import usual_numbers

Function = Callable[..., Any]
Numbers = Callable[[], AbstractContextManager[None]]


def kernel(function: Function, numbers: Numbers = usual_numbers, is_one_kernel: bool = True) -> Function:
    """`function` is written for one lane, and takes trees of arrays. It is traced under these `numbers`."""
    serial = Form.ONE_KERNEL if is_one_kernel else Form.PLAIN
    ways = {
        form: jax.jit(_Lanes(jax.jit(partial(function)), form, numbers).program()) for form in (serial, Form.PARALLEL)
    }

    def call(*arguments: Any) -> Any:
        if is_parallel():  # the runner has vmapped it already
            with numbers():
                return function(*arguments)
        return ways[serial if _is_on_cpu() else Form.PARALLEL](*arguments)

    return call


def _is_on_cpu() -> bool:
    """Either form is right on either device, so a wrong guess only costs speed."""
    device = jax.config.jax_default_device or jax.default_backend()  # type: ignore[attr-defined]
    return bool(getattr(device, "platform", device) == "cpu")


class _Lanes:
    """A function, and the axes over which it has been vmapped so far."""

    def __init__(self, function: Function, form: Form, numbers: Numbers, depth: int = 0) -> None:
        self._function, self._form, self._numbers, self._depth = function, form, numbers, depth

    def program(self) -> Function:
        """Its marker is a second result. XLA would share a single long one out among threads, and fail in a kernel."""
        run = custom_vmap(partial(on_each_device, self._marked))
        run.def_vmap(self._vmapped)
        return lambda *arguments: run(*arguments)[0]

    def _marked(self, *arguments: Any) -> tuple[Any, Array]:
        mesh = mesh_of(arguments)
        form = Form.PLAIN if self._form is Form.ONE_KERNEL and may_be_split(mesh) else self._form
        with self._numbers(), traced_as(form), jax.sharding.use_abstract_mesh(mesh):
            # XLA would fold a user's constants in, round otherwise than in `solve`, and abort on what is left unused.
            arguments = lax.optimization_barrier(arguments)
            return as_one_kernel(lambda: (self._results(*arguments), _marker()))()

    def _results(self, *arguments: Any) -> Any:
        if self._depth or not is_parallel():
            return self._function(*arguments)
        one_lane = jax.vmap(lambda _: self._function(*arguments), axis_name=LANES)(jnp.zeros(1))
        return jax.tree.map(lambda leaf: leaf[0], one_lane)

    def _vmapped(self, lanes: int, is_batched: Any, *arguments: Any) -> tuple[Any, Any]:
        flags = jax.tree.leaves(is_batched)
        run = _Lanes(partial(self._over_lanes, flags), self._form, self._numbers, self._depth + 1).program()
        results = on_each_shard(run, lanes, flags, arguments)
        return (results, _marker()), (jax.tree.map(lambda _: True, results), False)

    def _over_lanes(self, flags: list[bool], *arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)

        def of_lane(*own: Array) -> Any:
            rows = iter(own)
            return self._function(
                *jax.tree.unflatten(structure, [next(rows) if flag else leaf for leaf, flag in zip(leaves, flags)])
            )

        batched = [leaf for leaf, flag in zip(leaves, flags) if flag]
        return jax.vmap(of_lane, axis_name=LANES)(*batched) if is_parallel() else each_of(of_lane, *batched)


def _marker() -> Array:
    return lax.iota(jnp.int32, 2)
