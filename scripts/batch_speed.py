"""`jaxroute.batch` under a user's own `jit`, on one core: beside `solve`, and `price` beside the checker."""

import argparse
import os
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import jax
import numpy as np
from measuring import machine, table

import jaxroute as jr
from jaxroute import batch

TURNS, PLANS, COPIES = 5, 100, 100


def rates_of(works: dict[str, Callable[[], int]]) -> list[float]:
    """Each gives how much it has done. They take turns, after a first one that compiles."""
    rates: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(1 + TURNS):
        for name, work in works.items():
            began, count = time.perf_counter(), work()
            rates[name].append(count / (time.perf_counter() - began))
    return [median(own[1:]) for own in rates.values()]


def searches(instance: jr.Instance, algorithm: Any, seeds: int, generations: int) -> list[float]:
    def run(problem: batch.Problem, key: jax.Array) -> jax.Array:
        first = algorithm.init(problem, key)
        return jax.lax.scan(lambda state, _: algorithm.step(problem, state, key), first, length=generations)[1]

    problem, keys = batch.encode(instance), jax.random.split(jax.random.key(0), seeds)
    scanned, solve = jax.jit(jax.vmap(run, (None, 0))), partial(jr.solve, instance, algorithm=algorithm, seeds=seeds)
    return rates_of(
        {
            "scan": lambda: int(scanned(problem, keys).evaluations[:, -1].sum()),
            "solve": lambda: solve(generations=generations).evaluations,
        }
    )


def prices(instance: jr.Instance) -> list[float]:
    """Of different plans, which short searches have found."""
    problem, plans = (
        batch.encode(instance),
        [jr.solve(instance, seed=seed, generations=1).best for seed in range(PLANS)],
    )
    routes = [batch.from_plan(problem, instance, plan) for plan in plans]
    routes = jax.device_put(jax.tree.map(lambda *leaves: np.stack(leaves * COPIES), *routes))
    priced = jax.jit(jax.vmap(batch.price, (None, 0)))
    return rates_of(
        {
            "price": lambda: jax.block_until_ready(priced(problem, routes)).total.size,
            "check": lambda: sum(jr.check(instance, plan).cost.total > 0 for plan in plans),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", nargs="?", default="fan2023")
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])  # before JAX starts its threads
    instance = jr.read(parser.parse_args().instance)
    found = {
        "a scan over `hga().step`, and `solve`": searches(instance, batch.hga(), seeds=8, generations=500),
        "a scan over `memetic().step`, and `solve`": searches(instance, batch.memetic(100), seeds=2, generations=100),
        "`price` under `vmap`, and `check`": prices(instance),
    }
    rows = [(name, f"{own:,.0f}", f"{other:,.0f}", own / other) for name, (own, other) in found.items()]
    print(machine(), "\n\n" + table(["", "plans a second", "beside", "ratio"], rows))


if __name__ == "__main__":
    main()
