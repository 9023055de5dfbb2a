"""Loops and branches. A GPU waits for the host whenever a trip count or a branch is not known when compiling."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxroute.search.kernel.form import LANES, Tree, is_parallel, loop_body
from jaxroute.search.kernel.indexing import choose, put

_FEW_TURNS, _MOST_UNROLLED = 2, 24


def repeat(count: ArrayLike, body: Callable[[Array, Tree], Tree], state: Tree, most: int | None = None) -> Tree:
    """Apply `body(turn, state)` `count` times. In parallel, every lane goes `most` turns, and idles after its own."""
    if not is_parallel():
        return lax.fori_loop(0, jnp.asarray(count, jnp.int32), loop_body(body), state)
    if isinstance(count, int):
        return lax.fori_loop(0, count, body, state)
    turns = lax.pmax(jnp.asarray(count, jnp.int32), LANES) if most is None else most
    is_unrolled = most is not None and most <= _FEW_TURNS
    return lax.fori_loop(
        0, turns, lambda turn, old: choose(turn < count, body(turn, old), old), state, unroll=is_unrolled
    )


def repeat_while(
    condition: Callable[[Tree], Array],
    body: Callable[[Tree], Tree],
    state: Tree,
    most: int | None = None,
    is_unrolled: bool = True,
) -> Tree:
    """In parallel, every lane goes `most` turns, which must be enough; or else until the last is done."""
    if is_parallel() and most is not None:

        def turn(_: Array, old: Tree) -> Tree:
            # Unrolled, a turn needs no kernels to count and to copy; but turns must not be fused with each other.
            return lax.optimization_barrier(choose(condition(old), body(old), old))

        return lax.fori_loop(0, most, turn, state, unroll=is_unrolled and most <= _MOST_UNROLLED)
    return lax.while_loop(condition, loop_body(body), state)


def repeat_briefly(condition: Callable[[Tree], Array], body: Callable[[Tree], Tree], state: Tree, usually: int) -> Tree:
    """`repeat_while`, for a loop that seldom needs more than `usually` turns. In parallel, those cost no wait."""
    if is_parallel():
        state = lax.fori_loop(0, usually, lambda _, old: choose(condition(old), body(old), old), state)
    return repeat_while(condition, body, state)


def one_of(index: Array, branches: list[Callable[[], Tree]]) -> Tree:
    """The result of one branch. In parallel all are worked out."""
    if not is_parallel():
        return lax.switch(index, branches)
    return jax.tree.map(
        lambda *results: lax.select_n(jnp.clip(index, 0, len(branches) - 1), *results),
        *(branch() for branch in branches),
    )


def when(condition: ArrayLike, body: Callable[[Tree], Tree], state: Tree) -> Tree:
    """Apply `body` if `condition` holds. In parallel it is always worked out, so it should be small."""
    if is_parallel():
        return choose(condition, body(state), state)
    return repeat(condition, lambda _, old: body(old), state)


def specialised(flag: Any, body: Callable[[Any, Tree], Tree], state: Tree) -> Tree:
    """`body(flag, state)`. At the price of a wait, a batch in which no lane has the flag runs code without it."""
    if not is_parallel() or isinstance(flag, np.bool_):
        return body(flag, state)
    is_needed = lax.pmax(flag.astype(jnp.int32), LANES) > 0
    return lax.cond(is_needed, lambda old: body(flag, old), lambda old: body(np.False_, old), state)


def unless_idle(has_work: Array, body: Callable[[Any, Tree], Tree], state: Tree) -> Tree:
    """`when`, for a body that is told whether it has work, and changes nothing without. That spares a GPU a copy."""
    return body(has_work, state) if is_parallel() else when(has_work, lambda old: body(True, old), state)


def each_of(body: Callable[..., Tree], *tables: Any) -> Tree:
    """`vmap`. A CPU is quicker with one row at a time, as each then takes only its own turns and branches."""
    if is_parallel():
        return jax.vmap(body)(*tables)
    return lax.map(loop_body(lambda rows: body(*rows)), tables)


def for_each(count: ArrayLike, body: Callable[[Array], Array], blank: Array) -> Array:
    """`blank`, with `body(place)` in each of its first `count` places."""
    if is_parallel():
        places = jnp.arange(blank.size)
        return jnp.where(places < count, jax.vmap(body)(places), blank)
    return repeat(count, lambda place, results: put(results, place, body(place)), blank)


def folded(
    merge: Callable[[Array, Array], Array], count: Array, most: int, body: Callable[[Array], Array], start: np.ndarray
) -> Array:
    """`start`, merged in any order with `body(turn)` of `count` turns. Merging `start` must change nothing."""
    if is_parallel():
        turns = jnp.arange(most)
        return lax.reduce(jnp.where(turns[:, None] < count, jax.vmap(body)(turns), start), start[0], merge, (0,))
    return repeat(count, lambda turn, so_far: merge(so_far, body(turn)), jnp.asarray(start))
