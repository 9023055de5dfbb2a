"""When each delivery leaves, where it must wait for its turn at a door. A step works that out for all routes."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Dice, at, put_rows, repeat_briefly, row
from jaxroute.search.memetic.bench import Bench, gates_of, leaders_of, legs_of
from jaxroute.search.memetic.lines import Line
from jaxroute.search.memetic.routes.rule import Rule, Scene
from jaxroute.search.memetic.routes.timing.clocks import loading_ticks
from jaxroute.search.memetic.routes.timing.wishes import requests
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.sides import is_visit
from jaxroute.search.memetic.solution import Solution, Vans, Yard, leaving_at
from jaxroute.search.memetic.tours import tours_of
from jaxroute.search.problem.arrays import UNUSED

_USUAL_ROUNDS = 3


class _Ticket(NamedTuple):
    """Of a route."""

    gate: Array
    place: Array
    able: Array  # to be loaded, whatever trip comes before
    ticks: Array
    following: Array = UNUSED  # the leader of its tour's next trip
    busy: Array = UNUSED
    free_from: Array = UNUSED


def queued(
    context: Context, solution: Solution, bench: Bench, yard: Yard, others: Array, is_settled: Array, dice: Dice
) -> tuple[Bench, Array]:
    """The bench with its departures, and [N] those of all routes. `others` marks the leaders off the bench."""
    routes, leaders = context.shape.routes, jnp.where(is_visit(context, leaders_of(bench)), NOBODY, leaders_of(bench))
    loading = requests(Rule(context), Scene(bench, legs_of(context, bench), yard), is_settled, dice)
    vans = bench.vans._replace(loading=loading)
    following = (
        (solution.vans.links.following, tours_of(vans).of_next(leaders, NOBODY)) if vans.links else (UNUSED,) * 2
    )
    stored = _tickets(context, solution.vans, yard, jnp.arange(others.size), following[0]), others
    fetched = _tickets(context, vans, yard, leaders, following[1]), jnp.ones(routes, bool)
    tickets, is_route = put_rows(stored, leaders, fetched, routes, may_skip=True)

    line = Line.of(tickets.gate, tickets.place, is_route)
    tickets = row(tickets, line.rows)
    in_line = _with_tours(line, tickets) if vans.links else line.done(tickets.able, tickets.ticks)
    departures = line.written_back(solution.vans.loading.depart, in_line)
    return bench._replace(vans=leaving_at(vans, at(departures, leaders))), departures


def _tickets(context: Context, vans: Vans, yard: Yard, leaders: Array, following: Array) -> _Ticket:
    shape, loading, ticks = context.shape, vans.loading, loading_ticks(context.problem, vans)
    able = at(yard.ready, vans.start)
    if loading.released is not None:
        able = jnp.maximum(able, loading.released)
    able = jnp.maximum(able, loading.wish - ticks)
    # Where loading takes no time, it is as if each route had a door of its own.
    gate = jnp.where(ticks > 0, gates_of(shape, vans), shape.docks * shape.doors + leaders)
    ticket = _Ticket(gate, loading.depart, able, ticks)
    return (
        ticket._replace(following=following, busy=loading.busy, free_from=loading.free_from) if vans.links else ticket
    )


def _with_tours(line: Line, tickets: _Ticket) -> Array:
    """A trip also waits for its vehicle, which may have waited at another door. So go round until nothing changes."""
    places, nobody = jnp.arange(line.rows.size), jnp.full(line.rows.size, NOBODY)
    following = jnp.where(tickets.following == NOBODY, NOBODY, at(line.written_back(nobody, places), tickets.following))
    before = put_rows(nobody, following, places, line.size, may_skip=True)

    def once_more(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        depart, _, rounds = state
        is_back = jnp.where(before == NOBODY, -NEVER, at(jnp.maximum(depart + tickets.busy, tickets.free_from), before))
        later = line.done(jnp.maximum(tickets.able, is_back), tickets.ticks)
        return later, jnp.any((later != depart) & (line.rows != NOBODY)) & (rounds < line.size), rounds + 1

    start = tickets.able + tickets.ticks, jnp.bool_(True), jnp.int32(0)
    return repeat_briefly(lambda state: state[1], once_more, start, _USUAL_ROUNDS)[0]
