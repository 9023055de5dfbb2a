"""A solution's cost and violations, and the objective that annealing follows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.search.kernel import NOBODY, exact_sum, excess, sum_of_rows, times, total
from jaxroute.search.memetic.dock.forklifts import forklift_charges
from jaxroute.search.memetic.dock.needs import shortfall
from jaxroute.search.memetic.rules.capacity import is_too_small
from jaxroute.search.memetic.settings import Context, Excesses, Settings
from jaxroute.search.memetic.solution.arrays import OVERDUE, OVERLOADED, Charges, DockState, Solution, is_first_stop
from jaxroute.search.problem.arrays import Nodes


class Score(NamedTuple):
    """Of some routes, of all that belongs to no route, or of a change."""

    cost: Array
    fixed: Array  # the vehicles' fixed costs and the skip costs, apart, as they may be large enough to drown the rest
    relief: Array  # what the search overlooks for now: see `Prices`
    excesses: Excesses
    offenders: Excesses  # how many routes exceed each limit; exact, where running sums drift
    violations: Array  # a count of all other broken rules
    missing: Array  # customers left out who have no skip cost
    trucks: Array  # no part of the cost: roughly what the docks' needs will cost to collect

    @property
    def is_feasible(self) -> Array:
        """Whether no limit is exceeded and no rule broken."""
        return sum(self.offenders) + self.violations == 0

    def plus(self, other: "Score") -> "Score":
        """The sum of two scores."""
        return jax.tree.map(jnp.add, self, other)

    def minus(self, other: "Score") -> "Score":
        """The change from the other score to this one."""
        return jax.tree.map(jnp.subtract, self, other)

    def penalty(self, weights: Excesses, violation_price: Array) -> Array:
        """What the excesses and the violations are charged."""
        return sum(map(times, self.excesses, weights)) + times(self.violations, violation_price)

    def objective(self, weights: Excesses, settings: Settings) -> Array:
        """What annealing makes small."""
        lumps = self.fixed + self.penalty(weights, settings.violation_price)
        if settings.skipping:
            lumps += times(self.missing, settings.skipping.missing_price)
        return self.cost - self.relief + lumps


def nothing() -> Score:
    """The score of no routes."""
    zero: Any = np.float32(0)
    none: Any = np.int32(0)
    kinds = len(Excesses._fields)
    return Score(zero, zero, zero, Excesses(*[zero] * kinds), Excesses(*[none] * kinds), none, none, zero)


def route_score(charges: Charges, counts: Array, former: Charges | None = None, counted: Array | None = None) -> Score:
    """Of the routes that `counts`, less the `former` charges of those that `counted`."""

    def added(name: str, measure: Callable[[Array], Array] = lambda values: values) -> Array:
        values = jnp.where(counts, measure(getattr(charges, name)), 0)
        if former is not None and counted is not None:
            values -= jnp.where(counted, measure(getattr(former, name)), 0)
        return exact_sum(values)

    def offenders(name: str) -> Array:
        return added(name, lambda values: (values > 0).astype(jnp.int32))

    score = nothing()
    return score._replace(
        cost=added("cost"),
        excesses=score.excesses._replace(overload=added("overload"), time_warp=added("time_warp")),
        offenders=score.offenders._replace(overload=offenders("overload"), time_warp=offenders("time_warp")),
        violations=added("violations", lambda values: values.astype(jnp.int32)),
    )


def skip_score(context: Context, customers: Nodes, times_left_out: Array) -> Score:
    """Each is left out once, not at all, or minus once: it is back in."""
    cost, missing = total(times(times_left_out, customers.skip_cost)), jnp.sum(times_left_out * customers.is_required)
    return nothing()._replace(fixed=cost, relief=-times(cost, context.prices.generosity), missing=missing)


def counted_afresh(context: Context, solution: Solution) -> Score:
    """Of all routes, and of the customers who are on none."""
    problem, score = context.problem, route_score(solution.charges, is_first_stop(solution))
    if not context.shape.features.skipping:
        return score
    score = score.plus(skip_score(context, problem.nodes, (solution.stops.route_id == NOBODY).astype(jnp.int32)))
    return score._replace(fixed=score.fixed + problem.terms.forgone)


def troubles(charges: Charges) -> Array:
    """The flags of each route."""
    return OVERLOADED * (charges.overload > 0) + OVERDUE * (charges.time_warp > 0)


def shared_score(context: Context, dock_state: DockState, unrepaired: Array) -> Score:
    """Of the fleet and the docks."""
    problem, used = context.problem, dock_state.tallies.used
    violations = unrepaired + jnp.sum(excess(used, problem.fleet.available)) + is_too_small(problem, used)
    score = nothing()._replace(fixed=total(times(used, problem.fleet.fixed_cost)), violations=violations)
    if not context.shape.features.pickups:
        return score
    charges, short = forklift_charges(context, dock_state), shortfall(context.shape, dock_state.tallies)
    shortage = jnp.sum(jnp.abs(sum_of_rows(short)))
    time_warp = jnp.float32(0) if dock_state.overdue is None else dock_state.overdue
    imbalance = times(jnp.sum(jnp.abs(short)) - shortage, 1)
    imbalance += times(imbalance, imbalance * context.settings.pickups.stiffness)
    # A little imbalance can save a whole truck, and must not look like a bargain.
    imbalance += (imbalance > 0) * times(charges.trucks_short, context.settings.pickups.truck_imbalance)
    score = score._replace(
        cost=charges.forklifts, relief=charges.relief, violations=violations + charges.idle_doors, trucks=charges.trucks
    )
    return with_excesses(context, score, Excesses(jnp.float32(0), time_warp, times(shortage, 1), imbalance))


def with_excesses(context: Context, score: Score, over: Excesses) -> Score:
    """Each of them counts as one offender, if there is any."""
    least = context.settings.least_excesses
    return score._replace(
        excesses=Excesses(*((amount > 0) * (amount + floor) for amount, floor in zip(over, least))),
        offenders=Excesses(*((amount > 0).astype(jnp.int32) for amount in over)),
    )
