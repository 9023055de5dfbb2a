"""Vehicles that wait for doors. Each door takes one at a time."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, at, lined_up, put_rows, scan_along
from jaxroute.search.kernel.form import Tree


class DoorQueue(NamedTuple):
    """The vehicles of a table, door after door, and each door's in their order."""

    rows: Array  # in the table; NOBODY beyond the last vehicle
    door: Array
    size: Array

    @staticmethod
    def of(door: Array, precedence: Array, is_vehicle: Array) -> "DoorQueue":
        """The queue of the rows that are vehicles. A lower precedence comes sooner."""
        rows = lined_up(door, precedence, is_vehicle)
        return DoorQueue(rows, at(door, rows), jnp.sum(is_vehicle))

    def done(self, able: Tree, ticks: Array, backwards: bool = False) -> Tree:
        """When each leaves its door, if it holds it for some `ticks`, from when it is `able` to at the soonest.

        `backwards`, the last goes first: with time negated, that gives the latest moments instead.
        """

        def merge(earlier: tuple[Array, Array, Tree], later: tuple[Array, Array, Tree]) -> tuple[Array, Array, Tree]:
            (door, busy, done), is_ahead = later, earlier[0] == later[0]

            def behind(ahead: Array, own: Array) -> Array:
                return jnp.where(is_ahead, jnp.maximum(ahead + busy, own), own)

            return door, jnp.where(is_ahead, earlier[1] + busy, busy), jax.tree.map(behind, earlier[2], done)

        alone = self.door, ticks, jax.tree.map(lambda moment: moment + ticks, able)
        depth = self.size - 1 - jnp.arange(ticks.size) if backwards else jnp.arange(ticks.size)
        return scan_along(merge, alone, jnp.where(self.rows == NOBODY, 0, depth), backwards)[2]

    def written_back(self, column: Array, values: Array) -> Array:
        """A column of the table, with a value for each vehicle in the line."""
        return put_rows(column, self.rows, values, self.size)
