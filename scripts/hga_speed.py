"""hga on fan2023: evaluations a second against plain Python, two cores against one, and memory for 1,000 seeds."""

import os
import time
from collections.abc import Callable

import numpy as np
from measuring import jaxroute, machine, table
from plain_python import PlainDecoder

import jaxroute as jr
from jaxroute.search.hga.algorithm import needs, padded
from jaxroute.search.hga.chromosome import random_chromosomes, segments_of
from jaxroute.search.hga.reading import plan_reader
from jaxroute.search.problem.encoding import encode
from jaxroute.search.runtime.executors.executor import compiled

SOLVE = ("solve", "fan2023", "--algorithm", "hga", "--json")


def rate_of(work: Callable[[], list[float]]) -> tuple[float, list[float]]:
    began, costs = time.perf_counter(), work()
    return len(costs) / (time.perf_counter() - began), costs


def main() -> None:
    instance, cores = jr.read("fan2023"), sorted(os.sched_getaffinity(0))
    encoding, decoder = encode(instance, padded(needs(instance))), PlainDecoder(instance)
    segments, read = segments_of(encoding), plan_reader(encoding, compiled)
    population = random_chromosomes(encoding.shape, segments, 500, np.random.default_rng(0))
    parts = [[(genes[start:][:size] - start).tolist() for start, size in zip(*segments[:2])] for genes in population]
    lean, costs = rate_of(lambda: [decoder.cost(*chromosome) for chromosome in parts])
    plans = [read(genes) for genes in population]
    checker, checked = rate_of(lambda: [jr.check(instance, plan).cost.total for plan in plans])
    agreeing = np.isclose(costs, checked).sum()
    print(f"{machine()}\nThe baseline agrees with the checker on {agreeing} of {len(costs)} chromosomes.\n")

    jaxroute(*SOLVE, "--generations", 1)
    rates = {
        "plain Python, pricing by the checker alone": checker,
        "plain Python, decoding and pricing for this case only": lean,
    }
    for count in (1, 2):
        output = jaxroute(*SOLVE, "--seeds", 8, "--generations", 500, cores=cores[:count]).output
        rates[f"`hga` on {count} of the cores, operators included"] = output["evaluations"] / output["search_seconds"]
    *_, one, two = rates.values()
    print(
        table(
            ["", "evaluations a second", "`hga` on two cores is faster by"],
            [(n, f"{r:,.0f}", two / r) for n, r in rates.items()],
        )
    )
    many = jaxroute(*SOLVE, "--seeds", 1000, "--generations", 100)
    print(f"Two cores against one: {two / one:.2f}")
    print(f"1,000 seeds of 100 generations: {many.seconds:.0f} s, {many.peak_megabytes:.0f} MB")


if __name__ == "__main__":
    main()
