"""What a recreate on the pickups places: offer after offer, for as long as some dock is short."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Rng, add, argmin, at, excess, first, put, sum_of_rows, times
from jaxroute.search.memetic.dock.needs import km_to
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Routes, Stock

_RANDOM_UP_TO, _HEAVIEST_UP_TO = 0.4, 0.7  # of the draw that picks an order; else the farthest come first
_SHYNESS = -0.5, 2.0  # the range of the priority of an offer at the centre that wasn't taken before
_WHOLE_SHARE = 0.5  # of the insertions, which mind leaving some of the offer behind
_PARTS = 2.0**12  # in the range of the freed offers' priorities
_NO_ROOM, _MOST_CHARGED = 4, 1 / 8  # violations
_TRIED_VISITS = 16  # of an offer, for one that is free


class Collection(NamedTuple):
    """What is yet to be collected, and from where."""

    stock: Stock
    short: Array  # [D, C]
    priority: Array  # [O] lower comes sooner
    limit: Array  # [R] each truck's load
    proxies: Array  # see `State`
    may_overdraw: Array  # whether a dock may get more than it needs

    @property
    def missing(self) -> Array:
        """[C] At all docks together."""
        return sum_of_rows(self.short)


class Candidate(NamedTuple):
    """Who is to be placed next."""

    node: Array
    is_free: Array  # or else all of the offer's visits are made, and can only take more
    offer: Array  # NOBODY for a customer, and when no offer is left
    loads: Array  # [R] what each route would take
    charges: Array  # [R] for leaving the rest
    by_route: Any = None  # [R] its `release` and `at_dock`, where those depend on the route

    @staticmethod
    def of(context: Context, customer: Array) -> "Candidate":
        """A customer, whom any route takes whole."""
        loads = jnp.full(context.shape.routes, at(context.problem.nodes.load, customer))
        return Candidate(customer, jnp.bool_(True), jnp.int32(NOBODY), loads, jnp.zeros(loads.size))

    def is_topping_up(self, offer: Array) -> Array:
        """Whether a stop at this offer could take more, in place of a new visit."""
        return (offer == self.offer) & (self.offer != NOBODY)


def priorities(context: Context, before: Stock, after: Stock, centre: Array, rng: Rng) -> Array:
    """[O] Offers that the ruin has freed come in one of the usual orders. Others near the centre may get in between."""
    offers, spacing, (least, most) = context.problem.offers, context.settings.pickups.spacing, _SHYNESS
    draw, luck = rng.uniform(), rng.uniform(jnp.arange(offers.site.size))
    by_merit = jnp.where(draw < _HEAVIEST_UP_TO, after.left / context.settings.truck_load, offers.remoteness / spacing)
    freed = jnp.where(draw < _RANDOM_UP_TO, luck, 1 / (1 + by_merit))
    shyness = times(rng.uniform(), _PARTS * (most - least)) + _PARTS * least
    others = times(km_to(context, centre, offers.site) * luck, _PARTS / spacing) + shyness
    return jnp.where(after.left > before.left, times(freed, _PARTS), others)


def next_candidate(context: Context, collection: Collection, routes: Routes, rng: Rng) -> Candidate:
    """A visit to the most urgent offer of a commodity that some dock is short of."""
    offers, stock, tries = context.problem.offers, collection.stock, jnp.arange(_TRIED_VISITS)
    is_wanted = at(collection.missing > 0, offers.commodity) & (stock.left > 0)
    priority = jnp.where(is_wanted, collection.priority, NEVER)
    offer = argmin(priority)
    is_found, count = at(priority, offer) < NEVER, at(offers.visits, offer)
    ranks = jnp.where(count <= _TRIED_VISITS, jnp.minimum(tries, count - 1), rng.below(count, tries))
    visits = at(offers.first_visit, offer) + ranks
    free = first((at(stock.amount, visits) == 0) & (at(collection.proxies, visits) == visits))
    loads, charges = _portions(context, collection, routes, offer, rng)
    return Candidate(
        at(visits, free), is_found & (free < _TRIED_VISITS), jnp.where(is_found, offer, NOBODY), loads, charges
    )


def _portions(context: Context, collection: Collection, routes: Routes, offer: Array, rng: Rng) -> tuple[Array, Array]:
    """[R] How much of an offer each truck would take, and what it is charged for leaving the rest."""
    terms, settings, commodity = context.problem.terms, context.settings, at(context.problem.offers.commodity, offer)
    short = at(at(collection.short.T, commodity), routes.start)
    wanted = jnp.maximum(jnp.minimum(at(collection.stock.left, offer), at(collection.missing, commodity)), 1)
    suits = terms.mixed | (routes.load == at(routes.cargo.T, commodity))
    amount = jnp.minimum(collection.limit - routes.load, jnp.where(collection.may_overdraw, wanted, short))
    amount = suits * jnp.clip(amount, 0, wanted)
    price, rest = rng.chance(_WHOLE_SHARE) * rng.exponential(settings.pickups.split_price), wanted - amount
    charge = (rest > 0) * (price + times(rest, price / wanted))
    charge += times(excess(amount, jnp.maximum(short, 0)), 2 * context.prices.balance)
    charge += ~terms.split * jnp.minimum(
        times(rest, context.prices.penalties.shortage), _MOST_CHARGED * settings.violation_price
    )
    return amount, jnp.where(amount > 0, charge, _NO_ROOM * settings.violation_price)


def collected(
    context: Context, collection: Collection, offer: Array, visit: Array, dock: Array, amount: Array
) -> Collection:
    """With an amount of the offer taken by a visit. If that is none, the offer has found no place, and is given up."""
    stock, commodity = collection.stock, at(context.problem.offers.commodity, offer)
    is_need = (jnp.arange(context.shape.docks)[:, None] == dock) & (jnp.arange(context.shape.commodities) == commodity)
    return collection._replace(
        stock=Stock(add(stock.amount, visit, amount), add(stock.left, offer, -amount)),
        short=collection.short - is_need * amount,
        priority=put(collection.priority, offer, jnp.where(amount > 0, -NEVER, NEVER)),
    )
