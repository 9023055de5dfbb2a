"""`evaluate` and `price`, held to the checker."""

import json
import random
from dataclasses import replace
from functools import cache

import jax
import numpy as np
import pytest

import jaxroute as jr
from jaxroute import batch
from jaxroute.io import bundled
from jaxroute.search.hga.algorithm import refusal
from tests.conftest import ROOT
from tests.tiny import (
    tiny_consigned,
    tiny_day,
    tiny_dock,
    tiny_fleet,
    tiny_instance,
    with_collections,
    with_drivers_day,
    with_traffic,
)

pytestmark = pytest.mark.kernel
PRICED = ROOT / "tests" / "priced"
STAGES = "total", "pickup", "dock", "delivery"
each_priced = jax.jit(jax.vmap(batch.price))


def rows_of(tree):
    leaves, structure = jax.tree.flatten(jax.device_get(tree))
    return [structure.unflatten(row) for row in zip(*leaves)]


def stacked(trees):
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def assert_agrees(score, verdict, rel):
    assert (score.violation == 0) == verdict.feasible, (score.violations, verdict.violations)
    for stage in STAGES:
        assert getattr(score, stage) == pytest.approx(getattr(verdict.cost, stage), abs=rel * verdict.cost.total)


@jax.jit
def random_scores(problem, keys):
    genes = jax.vmap(batch.random_genes, (None, 0))(problem, keys)
    return genes, jax.vmap(batch.evaluate, (None, 0))(problem, genes)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.thorough] * (name != "fan2023"))
        for name in bundled.instances()
        if not refusal(jr.read(name))
    ],
)
def test_evaluate_agrees_with_the_checker_on_random_chromosomes(name):
    instance = jr.read(name)
    for genes, score in rows_of(random_scores(batch.encode(instance), jax.random.split(jax.random.key(0), 1000))):
        assert_agrees(score, jr.check(instance, batch.to_plan(instance, genes)), rel=1e-3)


def test_what_is_no_chromosome_is_never_feasible(fan):
    problem = batch.encode(fan)
    genes, parts = np.array(batch.random_genes(problem, jax.random.key(1))), batch.segments(problem)
    assert [sorted(genes[part]) for part in parts.values()] == [
        list(range(genes.size))[part] for part in parts.values()
    ]
    assert batch.evaluate(problem, genes).violations["malformed"] == 0
    twice, across = genes.copy(), genes.copy()
    twice[-1], across[[0, -1]] = genes[-2], genes[[-1, 0]]
    for wrong in (
        twice,
        across,
        0 * genes,
        -genes,
        genes + 1,
        genes.astype(np.int64) + 2**32,
        genes.astype(np.uint8) + 128,
    ):
        score = batch.evaluate(problem, wrong)
        assert (score.total, score.violation, score.violations["malformed"]) == (np.inf, 1, 1)
        assert batch.evaluate(problem, batch.swap(problem, wrong, jax.random.key(0))).violation == 1
        with pytest.raises(jr.InputError, match="stand for no plan"):
            batch.to_plan(fan, wrong)


def test_arguments_of_the_wrong_kind_are_named(fan):
    problem, key = batch.encode(fan), jax.random.key(0)
    for call, words in (
        (lambda: batch.encode("fan2023"), "instance: is 'fan2023'"),
        (lambda: batch.stack([]), r"instances\[0\]"),
        (lambda: batch.evaluate(fan, np.arange(3)), "problem: is a Instance"),
        (lambda: batch.evaluate(problem, np.arange(3)), r"genes: is int64\[3\]"),
        (lambda: batch.evaluate(problem, np.zeros(batch.segments(problem)["customers"].stop)), "give integers"),
        (lambda: batch.random_genes(problem, 3), "key: is 3"),
        (lambda: batch.random_genes(problem, jax.random.split(key)), "use vmap"),
        (lambda: batch.random_genes(batch.stack([fan, fan]), key), "is a stack"),
        (lambda: batch.price(problem, jr.read_plan("fan2023.best")), "what batch.from_plan returns"),
        (lambda: batch.random_genes(batch.encode(jr.read(fan, set={"costs.skip": 9})), key), "no rule for costs.skip"),
    ):
        with pytest.raises(jr.InputError, match=words):
            call()


@pytest.mark.thorough
def test_a_stack_of_unlike_instances_scores_each_as_the_checker_does():
    instances = [
        jr.generate(count, suppliers=count // 3, docks=1 + count % 2, commodities=2, seed=1) for count in (6, 9, 13)
    ]

    def changed(problem, key):
        one, other, third = jax.random.split(key, 3)
        genes = batch.pso_crossover(
            problem, batch.random_genes(problem, one), batch.random_genes(problem, other), third
        )
        genes = batch.reverse(problem, batch.swap(problem, genes, one), other)
        return genes, batch.evaluate(problem, genes)

    keys = jax.random.split(jax.random.key(0), 20)
    found = jax.jit(jax.vmap(jax.vmap(changed, (None, 0)), (0, None)))(batch.stack(instances), keys)
    for instance, own in zip(instances, rows_of(found)):
        for genes, score in rows_of(own):
            assert_agrees(score, jr.check(instance, batch.to_plan(instance, genes)), rel=1e-3)


def random_plan(instance, draw):
    """Mostly sound in each respect, so that many are feasible and others break one rule."""

    def seldom():
        return draw.random() < 0.04

    def pick(role):
        return draw.choice([row for row in instance.vehicles if row.has_role(role) or seldom()] or instance.vehicles)

    waiting = draw.sample(instance.customers, len(instance.customers))
    waiting = [row for row in waiting if not seldom()] + waiting[:1] * seldom()
    deliveries, needs, doors = [], {}, {}

    def door(dock, side):
        doors[dock.id, side] = doors.get((dock.id, side), 0) + 1
        return draw.randint(1, 3) if seldom() else 1 + (doors[dock.id, side] - 1) % getattr(dock, side)

    while waiting:
        van, size = pick("delivery"), draw.randint(not seldom(), 3)
        dock = instance.index.docks.get(van.dock) or draw.choice(instance.docks)
        tour = len(deliveries)
        if deliveries and draw.random() < 0.1 + 0.5 * (van.trips > 1):
            before = draw.choice(deliveries[-2:])
            last = [route for route in deliveries if route["tour"] == before["tour"]][-1]
            van, dock, tour = instance.index.vehicles[last["vehicle"]], instance.index.docks[last["end"]], last["tour"]
        stops, waiting = waiting[:size], waiting[size:]
        for commodity, tonnes in (pair for row in stops for pair in row.demand.items()):
            needs[dock.id, commodity] = needs.get((dock.id, commodity), 0) + tonnes
        deliveries.append(
            {"vehicle": van.id, "tour": tour, "start": dock.id, "door": door(dock, "outbound_doors")}
            | {"end": draw.choice(instance.docks).id if draw.random() < 0.15 else dock.id}
            | {"depart": draw.uniform(-20, 120) if draw.random() < 0.1 else None}
            | {"stops": [{"customer": row.id} for row in stops]}
        )
    pickups, left = [], {(row.id, name): tonnes for row in instance.suppliers for name, tonnes in row.supply.items()}
    for (dock, commodity), tonnes in sorted(needs.items()) if left else ():
        stops = []
        for supplier in draw.sample(instance.suppliers, len(instance.suppliers)):
            if (amount := min(tonnes, left.get((supplier.id, commodity), 0)) + seldom() / 3) or seldom():
                tonnes, left[supplier.id, commodity] = (
                    max(0, tonnes - amount),
                    max(0, left.get((supplier.id, commodity), 0) - amount),
                )
                stops += [
                    {
                        "supplier": supplier.id,
                        "commodity": commodity,
                        "amount": round(amount / (parts := 1 + seldom()), 12),
                    }
                ] * parts
        if pickups and pickups[-1]["dock"] == dock and draw.random() < (0.6 if instance.rules.mixed_pickup else 0.05):
            pickups[-1]["stops"] += stops
            continue
        own, cut = instance.index.docks[dock], draw.randint(1, 3)
        inbound, depart = door(own, "inbound_doors"), own.opens + draw.choice([-200, -150, 0, 10])
        for part in filter(None, (stops[:cut], stops[cut:])):
            pickups.append(
                {"vehicle": pick("pickup").id, "dock": dock, "door": inbound, "depart": depart, "stops": part}
            )
            inbound += seldom()
    pickups, trunks = (
        consignments_for(instance, deliveries, draw, pick, door) if instance.consignments else (pickups, [])
    )
    firsts = list({route["tour"]: route for route in reversed(deliveries)}.values())
    for truck in pickups if instance.has_pickup_clock else ():
        mates = [van for van in firsts if (van["vehicle"], van["start"]) == (truck["vehicle"], truck["dock"])]
        if mates and draw.random() < 0.8:
            firsts.remove(van := draw.choice(mates))
            truck["tour"] = van["tour"]
    for route in (*pickups, *deliveries):
        numbers = range(1, len(instance.index.vehicles[route["vehicle"]].breaks) + 1)
        for number in (number for number in numbers if draw.random() < 0.6):
            route["stops"].insert(draw.randint(0, len(route["stops"])), {"break": number})
    return jr.Plan(instance=instance.name, pickups=pickups, trunks=trunks, deliveries=deliveries)


def consignments_for(instance, deliveries, draw, pick, door):
    """Pickups, and the trunks' loads."""
    starts = {stop["customer"]: route["start"] for route in deliveries for stop in route["stops"]}
    pickups, trunks = [], []
    for row in draw.sample(instance.consignments, len(instance.consignments)):
        if (row.id in starts) == (draw.random() < 0.04):
            continue
        dock = instance.index.docks[starts.get(row.id, instance.docks[0].id)]
        if ways := [own for own in instance.trunks if draw.random() < (0.6 if own.end == dock.id else 0.04)]:
            trunks.append({"trunk": ways[0].id, "customers": [row.id]})
            dock = instance.index.docks[ways[0].start]
        if not (pickups and pickups[-1]["dock"] == dock.id and draw.random() < 0.6):
            depart = draw.choice([None, None, dock.opens + 10, dock.opens - 200])
            truck = {"vehicle": pick("pickup").id, "dock": dock.id, "door": door(dock, "inbound_doors")}
            pickups.append(truck | {"depart": depart, "stops": []})
        supplier = draw.choice(instance.suppliers).id if draw.random() < 0.04 else row.supplier
        pickups[-1]["stops"].append({"supplier": supplier, "customer": row.id})
    return pickups, trunks


@cache
def mixed_bag():
    """One stack, and so one program, for the priced cases and tiny instances of every rule."""
    priced = {name: jr.read(PRICED / f"{name}.json") for name in json.loads((PRICED / "expected.json").read_text())}
    kinds = tiny_instance, tiny_day, tiny_dock, tiny_fleet, tiny_consigned
    instances = [*priced.values(), *(make(seed) for seed in range(40) for make in kinds)]
    instances += [with_collections(make(seed)) for seed in range(40, 50) for make in kinds]
    instances += [with_drivers_day(make(seed, 3)) for seed in range(50, 70) for make in kinds]
    instances += [with_traffic(make(seed, 3)) for seed in range(70, 80) for make in kinds]
    return list(priced), instances, batch.stack(instances)


def scores_of(plans):
    _, instances, problems = mixed_bag()
    routes = [batch.from_plan(problems, instance, plan) for instance, plan in zip(instances, plans)]
    assert [batch.to_plan(*pair).to_dict() for pair in zip(instances, routes)] == [plan.to_dict() for plan in plans]
    return rows_of(each_priced(problems, stacked(routes)))


def under_way(instance, plan, draw):
    """With a `now`, and often with routes that have begun or a vehicle off the road."""
    data = plan.to_dict() | {"now": draw.choice([-300, -50, 0, 20])}
    for route in (*data["pickups"], *data["deliveries"]):
        route |= {"begun": draw.random() < 0.5, "locked": draw.random() < 0.2}
    if plan.deliveries and draw.random() < 0.4:
        route, aboard = draw.choice(plan.deliveries), [instance.customers[0].id]
        data["off_road"] = [{"tour": draw.choice([route.tour or 98, 99]), "vehicle": route.vehicle, "aboard": aboard}]
    return jr.Plan(**data)


@pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")
@pytest.mark.parametrize("is_whole", [False, pytest.param(True, marks=pytest.mark.thorough)])
def test_price_agrees_with_the_checker_under_every_rule(is_whole):
    (names, instances, _), draw = mixed_bag(), random.Random(0)
    feasible, alone = 0, set()
    for turn in range(20) if is_whole else (0, 1, 2, 14, 15):
        plans = [random_plan(instance, draw) for instance in instances]
        if not turn:
            plans[: len(names)] = [jr.read_plan(PRICED / f"{name}.plan.json") for name in names]
        if turn >= 14:
            plans = [under_way(*pair, draw) for pair in zip(instances, plans)]
        for instance, plan, score in zip(instances, plans, scores_of(plans)):
            verdict, broken = jr.check(instance, plan), [rule for rule, amount in score.violations.items() if amount]
            assert (not broken) == verdict.feasible, (instance.name, broken, verdict.violations)
            takes_nothing = any(not (stop.amount or stop.customer) for route in plan.pickups for stop in route.stops)
            if not (takes_nothing or (instance.consignments and "2 times" in str(verdict.violations))):
                assert_agrees(score, verdict, rel=1e-6)
            feasible += verdict.feasible
            alone |= set(broken) if len(broken) == 1 else set()
    assert feasible > (200 if is_whole else 50)
    if is_whole:
        assert alone == set(score.violations) - {"malformed"}  # so leaving any rule out would fail


@pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")
def test_any_number_in_any_place_of_routes_is_priced_or_malformed():
    (_, instances, problems), draw, malformed = mixed_bag(), random.Random(1), 0
    for _ in range(2):
        routes = [
            jax.tree.map(np.array, batch.from_plan(problems, each, random_plan(each, draw))) for each in instances
        ]
        for own in routes:
            leaf = draw.choice(jax.tree.leaves(own))
            leaf[draw.randrange(3)] = draw.choice([-(2**31), -2, -1, 0, 1, 2, 5, 2**31 - 1])
        for instance, own, score in zip(instances, routes, rows_of(each_priced(problems, stacked(routes)))):
            try:
                verdict = jr.check(instance, batch.to_plan(instance, own))
            except jr.InputError:
                malformed += 1
                assert score.violations["malformed"] == 1
            else:
                assert (score.violation == 0) == verdict.feasible
    assert malformed > 30


def test_a_limit_is_kept_to_the_checkers_tolerance():
    """Late in a long day, where a float32 has no digits left for it."""
    plan = jr.Plan(deliveries=[{"vehicle": "v", "start": "D", "end": "D", "stops": [{"customer": "C"}]}])
    instances = [
        jr.Instance(
            docks=[{"id": "D", "x": 0, "y": 0, "opens": 40_000}],
            customers=[{"id": "C", "x": 10.1, "y": 0, "demand": 1, "latest": 40_010.1 - miss}],
            vehicles=[{"id": "v", "capacity": 1}],
            rules={"windows": "hard"},
        )
        for miss in (0, 5e-7, 2e-6)
    ]
    problems = batch.stack(instances)
    scores = jax.vmap(batch.price, (0, None))(problems, batch.from_plan(problems, instances[0], plan))
    assert (
        (scores.violation == 0).tolist() == [jr.check(each, plan).feasible for each in instances] == [True, True, False]
    )
    long = plan.model_copy(update={"deliveries": plan.deliveries * 10})
    with pytest.raises(jr.InputError, match="has 10 deliveries, and the problem has room for 9"):
        batch.from_plan(problems, instances[0], long)
    routes = batch.from_plan(problems, instances[0], plan)
    with pytest.raises(jr.InputError, match=r"routes\.delivery_stops\.customer: is int"):
        batch.price(
            batch.encode(instances[0]),
            replace(routes, delivery_stops=routes.delivery_stops._replace(customer=np.arange(2))),
        )
