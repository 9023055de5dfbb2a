"""Writing and adding many rows of a table at once. Of the rows given, only the first `count` are used."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxroute.search.kernel.arithmetic import exact_sum
from jaxroute.search.kernel.form import Tree, is_parallel
from jaxroute.search.kernel.indexing import NOBODY, add, at, choose, put_row, row
from jaxroute.search.kernel.loops import repeat

_MOST_REWRITTEN = 512  # rows; a longer table is scattered into, column by column, to keep the bytes moved down


def put_rows(table: Tree, index: Array, values: Tree, count: ArrayLike, may_skip: bool = False) -> Tree:
    """`table[index] = values`, for distinct indices. With `may_skip`, a row whose index is NOBODY is left out."""
    if is_parallel():
        return _scattered(table, jnp.where(jnp.arange(index.size) < count, index, NOBODY), values)

    def put_next(turn: Array, table: Tree) -> Tree:
        place, new = at(index, turn), row(values, turn)
        return put_row(table, place, choose(place != NOBODY, new, row(table, place)) if may_skip else new)

    return repeat(count, put_next, table)


def _scattered(table: Tree, index: Array, values: Tree) -> Tree:
    def scatter(column: Array, new: Array) -> Array:
        return column.at[index].set(new, mode="drop", wrap_negative_indices=False)

    columns = jax.tree.leaves(table)
    if len(columns) == 1 or len(columns[0]) > _MOST_REWRITTEN:
        return jax.tree.map(scatter, table, values)
    source = scatter(jnp.full(len(columns[0]), NOBODY), jnp.arange(index.size))
    return jax.vmap(choose)(source != NOBODY, row(values, source), table)


def add_rows(tables: Tree, indices: Tree, amounts: Tree, count: ArrayLike) -> Tree:
    """`table[index] += amount` for each of some tables of whole numbers. Indices may repeat."""
    if is_parallel():

        def add_all(table: Array, index: Array, amount: Array) -> Array:
            is_mine = (index == jnp.arange(len(table))[:, None]) & (jnp.arange(index.size) < count)
            return table + jnp.sum(
                jnp.where(is_mine.reshape(is_mine.shape + (1,) * (amount.ndim - 1)), amount, 0), axis=1
            )

        return jax.tree.map(add_all, tables, indices, amounts)

    def add_next(turn: Array, tables: Tree) -> Tree:
        return jax.tree.map(add, tables, row(indices, turn), row(amounts, turn))

    return repeat(count, add_next, tables)


def totals_by(group: Array, values: Tree, groups: int) -> Tree:
    """For each column of whole numbers, its sum in each of a few groups, whatever the order of addition."""
    is_member = group == jnp.arange(groups)[:, None]
    return jax.tree.map(lambda column: exact_sum(jnp.where(is_member, column, 0), axis=1), values)
