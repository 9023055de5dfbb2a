"""Runs a kernel inside a user's program, in the form that suits the device, however often it is vmapped."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap

from jaxroute.errors import InputError
from jaxroute.model.values.fields import shown
from jaxroute.search.kernel import as_one_kernel, each_of, is_parallel
from jaxroute.search.kernel.form import LANES, Form, traced_as
from jaxroute.search.kernel.rng import island_keys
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
        run = custom_vmap(partial(_on_each_device, self._marked))
        run.def_vmap(self._vmapped)
        return lambda *arguments: run(*arguments)[0]

    def _marked(self, *arguments: Any) -> tuple[Any, Array]:
        mesh = _mesh_of(arguments)
        form = Form.PLAIN if self._form is Form.ONE_KERNEL and _may_be_split(mesh) else self._form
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
        results = _on_each_shard(run, lanes, flags, arguments)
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


def _mesh_of(arguments: Any) -> Any:
    """The one in force, or else that on which they lie. It may be empty."""
    meshes = jax.sharding.get_abstract_mesh(), *(jax.typeof(leaf).sharding.mesh for leaf in jax.tree.leaves(arguments))
    return next((mesh for mesh in meshes if not mesh.empty), meshes[0])


def _may_be_split(mesh: Any) -> bool:
    """Whether XLA might share the program out among several CPU devices, which can't talk from within one kernel."""
    if not mesh.empty:
        return mesh.size > 1 and not mesh.are_all_axes_manual
    return jax.device_count("cpu") > 1 and jax.config.jax_default_device is None  # type: ignore[attr-defined]


def _on_each_shard(run: Function, lanes: int, flags: list[bool], arguments: tuple[Any, ...]) -> Any:
    """Where the arguments lie on a mesh, each device takes its own lanes."""
    leaves, structure = jax.tree.flatten(arguments)
    shardings = [jax.typeof(leaf).sharding for leaf, flag in zip(leaves, flags) if flag]
    mesh = _mesh_of(arguments)
    if mesh.are_all_axes_auto and lanes % mesh.size == 0:
        axes, placed = mesh.axis_names, leaves
    elif axes := next((each.spec[0] for each in shardings if each.spec and each.spec[0]), None):
        wanted = (jax.NamedSharding(mesh, jax.P(axes) if flag else jax.P()) for flag in flags)
        placed = list(map(jax.sharding.reshard, leaves, wanted))
    else:
        return run(*arguments)
    specs = jax.tree.unflatten(structure, [jax.P(axes) if flag else jax.P() for flag in flags])
    sharded = jax.shard_map(run, mesh=mesh, in_specs=specs, out_specs=jax.P(axes), check_vma=False)
    return sharded(*jax.tree.unflatten(structure, placed))


def _on_each_device(run: Function, *arguments: Any) -> Any:
    """Inside a user's `shard_map`, a loop would refuse a constant as the first value of what varies by device."""
    varying = tuple({axis for leaf in jax.tree.leaves(arguments) for axis in _varying_axes(leaf)})
    if not varying:
        return run(*arguments)
    from jax._src.config import _check_vma

    with _check_vma(False):
        results = jax.jit(run)(*arguments)
    return jax.tree.map(lambda leaf: lax.pcast(leaf, tuple(set(varying) - _varying_axes(leaf)), to="varying"), results)


def _varying_axes(leaf: Array) -> frozenset[str]:
    kind = jax.typeof(leaf)
    return kind.manual_axis_type.varying if hasattr(kind, "manual_axis_type") else kind.vma


def lane_keys(key: Any, islands: int = 1) -> Array:
    """[islands] `jax.random.key(seed)` gives those of that seed of `solve`."""
    is_typed = hasattr(key, "dtype") and jnp.issubdtype(key.dtype, jax.dtypes.prng_key)
    words = jax.random.key_data(key) if is_typed else key
    if getattr(words, "dtype", None) != np.uint32 or words.ndim != 1 or words.size % 2:
        given = f"an array of the shape {key.shape}" if hasattr(key, "shape") else shown(key)
        raise InputError(f"key: is {given}; give one key such as jax.random.key(0), and use vmap for several")
    high, low = sum(words[0::2]), sum(words[1::2])
    with usual_numbers():
        return island_keys(jnp.uint32(high), jnp.uint32(low), islands)


def whole_numbers(name: str, values: Any, shape: tuple[int, ...]) -> Any:
    """As int32, into which a larger number doesn't wrap round."""
    values = values if isinstance(values, jax.Array) else np.asarray(values)
    if not jnp.issubdtype(values.dtype, jnp.integer) or values.shape != shape:
        raise InputError(
            f"{name}: is {values.dtype}{list(values.shape)}; give integers of the shape {list(shape)}, "
            "and use vmap for several"
        )
    if values.dtype == np.int32:
        return values
    own, wanted = np.iinfo(values.dtype), np.iinfo(np.int32)
    low, high = np.array([max(own.min, wanted.min), min(own.max, wanted.max)], values.dtype)
    return values.clip(low, high).astype(np.int32)
