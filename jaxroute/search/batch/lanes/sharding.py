"""A kernel on several devices."""

from collections.abc import Callable
from typing import Any

import jax
from jax import Array, lax


def mesh_of(arguments: Any) -> Any:
    """The one in force, or else that on which they lie. It may be empty."""
    meshes = jax.sharding.get_abstract_mesh(), *(jax.typeof(leaf).sharding.mesh for leaf in jax.tree.leaves(arguments))
    return next((mesh for mesh in meshes if not mesh.empty), meshes[0])


def may_be_split(mesh: Any) -> bool:
    """Whether XLA might share the program out among several CPU devices, which can't talk from within one kernel."""
    if not mesh.empty:
        return mesh.size > 1 and not mesh.are_all_axes_manual
    return jax.device_count("cpu") > 1 and jax.config.jax_default_device is None  # type: ignore[attr-defined]


def on_each_shard(run: Callable[..., Any], lanes: int, flags: list[bool], arguments: tuple[Any, ...]) -> Any:
    """Where the arguments lie on a mesh, each device takes its own lanes."""
    leaves, structure = jax.tree.flatten(arguments)
    shardings = [jax.typeof(leaf).sharding for leaf, flag in zip(leaves, flags) if flag]
    mesh = mesh_of(arguments)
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


def on_each_device(run: Callable[..., Any], *arguments: Any) -> Any:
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
