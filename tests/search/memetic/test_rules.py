"""Each rule of a route by itself: on random plans its price is the checker's, and so is its verdict."""

import random
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxroute as jr
from jaxroute.search.kernel import NOBODY
from jaxroute.search.memetic import rules
from jaxroute.search.memetic.rules.rule import Routing
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.setup.sizing import needs, padded
from jaxroute.search.memetic.setup.start import first_solution
from jaxroute.search.memetic.setup.tuning import Tuning, settings_for
from jaxroute.search.memetic.solution.layout import laid_out
from jaxroute.search.memetic.solution.subproblem import fetch, legs_of
from jaxroute.search.problem.encoding import encode

pytestmark = pytest.mark.kernel
COUNT, PLANS = 9, 40
_GAPS = [[None if (row + column) % 9 == 1 else 3 + (row * column) % 20 for column in range(10)] for row in range(10)]

# What makes each rule count: for the instance, its van, and every other customer. Nothing else has a price or a limit.
CASES = {
    "driving": (rules.Driving, {}, {"distance_cost": 1.5}, {}),
    "missing roads": (rules.MissingRoads, {"network": {"distance": _GAPS}}, {}, {}),
    "fuel": (rules.Fuel, {"costs": {"fuel_price": 5}}, {"curb_weight": 2, "frontal_area": 0}, {"elevation": 200}),
    "capacity": (rules.Capacity, {}, {"capacity": 7}, {}),
    "soft windows": (rules.Timing, {"costs": {"early": 0.5, "late": 2}}, {}, {"earliest": 40, "latest": 60}),
    "hard windows": (rules.Timing, {"rules": {"windows": "hard"}, "costs": {"early": 0}}, {}, {"latest": 90}),
    "wages and duration": (rules.Timing, {}, {"hourly_cost": 30, "max_duration": 150}, {"service": 5}),
    "release and shift": (rules.Timing, {}, {"ends": 190}, {"release": 40}),
    "access": (rules.Access, {}, {}, {"skills": ["cold"]}),
    "stops": (rules.Caps, {}, {"max_stops": 4}, {}),
    "length": (rules.Caps, {}, {"max_distance": 130}, {}),
    "space": (rules.Space, {}, {"space": {"pallets": 4}}, {"space": {"pallets": 2}}),
    "usual vehicle": (rules.Access, {}, {}, {"vehicle": "van"}),
    "collections": (rules.Collections, {}, {"capacity": 9}, {"demand": 0, "collect": 3}),
    "collected space": (rules.CollectedSpace, {}, {"space": {"cages": 4}}, {"collect_space": {"cages": 2}}),
    "deliver first": (rules.DeliverFirst, {"rules": {"deliver_first": True}}, {}, {"demand": 0, "collect": 1}),
}


def instance_with(whole, van, customer):
    draw = random.Random(0)
    sites = [
        {"id": f"C{n}", "x": draw.randint(0, 50), "y": draw.randint(0, 50), "demand": 1 + n % 2} for n in range(COUNT)
    ]
    vans = [{"id": name, "capacity": 99, "speed": 60, "distance_cost": 0} | van for name in ("van", "fridge")]
    vans[1]["skills"] = ["cold"]
    customers = [site | customer if number % 2 else site for number, site in enumerate(sites)]
    return jr.Instance(docks=[{"id": "D", "x": 25, "y": 25}], customers=customers, vehicles=vans, **whole)


def random_plan(draw):
    order, cuts = draw.sample(range(COUNT), COUNT), sorted(draw.sample(range(1, COUNT), draw.randint(1, 4)))
    routes = [[{"customer": f"C{number}"} for number in route] for route in np.split(order, cuts)]
    at_dock = {"start": "D", "end": "D", "door": 1}
    return jr.Plan(deliveries=[{"vehicle": draw.choice(["van", "fridge"]), "stops": each} | at_dock for each in routes])


def priced(rule, shape, problem, settings, solution):
    """The rule's cost for a whole solution, and whether it finds a fault."""
    context, solution = Context(shape, problem, settings, None), laid_out(shape, problem, solution)
    sub, _ = fetch(context, solution, jnp.arange(COUNT), settings.room)
    price = rule(context).price(Routing(sub, legs_of(context, sub), solution.dock_state))
    is_used = sub.routes.size > 0
    is_driven = is_used[sub.route] & ((sub.stop != NOBODY) | (jnp.arange(shape.stops) == sub.head[sub.route]))
    cost, *faults = (
        sum(jnp.sum(column * mask) for column, mask in zip(columns, (is_driven, is_used)) if column is not None)
        for columns in zip(*price)
    )
    return cost, sum(faults) > 0


@pytest.mark.parametrize("name", CASES)
def test_a_rule_agrees_with_the_checker(name):
    rule, *changes = CASES[name]
    instance, draw, seen = instance_with(*changes), random.Random(name), set()
    encoding = encode(instance, padded(needs(instance)))
    settings, price = settings_for(encoding, Tuning()), jax.jit(partial(priced, rule, encoding.shape))
    for plan in (random_plan(draw) for _ in range(PLANS)):
        verdict = jr.check(instance, plan)
        cost, is_broken = price(encoding.problem, settings, first_solution(encoding, plan, COUNT))
        assert is_broken != verdict.feasible, verdict.violations
        if verdict.feasible:
            assert cost / encoding.units.grains == pytest.approx(verdict.cost.total, rel=1e-3, abs=1e-6)
        seen.add(round(verdict.cost.total) if verdict.feasible else None)
    assert len(seen) > 1  # or the rule never counted
