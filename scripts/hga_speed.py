"""hga on fan2023: evaluations a second against plain Python, two cores against one, and memory for 1,000 seeds."""

import argparse
import os
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import jax
import numpy as np
from measuring import ROOT, jaxroute, machine, table
from plain_python import PlainDecoder

import jaxroute as jr
from jaxroute.search.hga.algorithm import needs, padded
from jaxroute.search.hga.chromosome import random_chromosome, segments_of
from jaxroute.search.hga.reading import draft_reader
from jaxroute.search.kernel import Rng
from jaxroute.search.problem.encoding import encode
from jaxroute.search.problem.plans import assemble_plan
from jaxroute.search.runtime.executors.executor import compiled

SOLVE = ("solve", "fan2023", "--algorithm", "hga", "--json")
TURNS = 5


def rate_of(work: Callable[[], list[float]]) -> tuple[float, list[float]]:
    began, costs = time.perf_counter(), work()
    return len(costs) / (time.perf_counter() - began), costs


def rates_of(checkouts: dict[str, Path], cores: list[int]) -> dict[str, float]:
    """The median of a few turns each."""
    found: dict[str, list[float]] = {name: [] for name in checkouts}
    for _ in range(TURNS):
        for name, checkout in checkouts.items():
            run = jaxroute(*SOLVE, "--seeds", 8, "--generations", 1000, cores=cores, env={"PYTHONPATH": str(checkout)})
            found[name].append(run.output["evaluations"] / run.output["search_seconds"])
    return {name: median(rates) for name, rates in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a checkout of an earlier version, which runs too")
    release = parser.parse_args().release
    checkouts = ({"the release": release} if release else {}) | {"`hga`": ROOT}
    instance, cores = jr.read("fan2023"), sorted(os.sched_getaffinity(0))
    encoding, decoder = encode(instance, padded(needs(instance))), PlainDecoder(instance)
    segments, read = segments_of(encoding), draft_reader(encoding, compiled)
    population = np.array(jax.vmap(lambda key: random_chromosome(encoding.shape, segments, Rng(key)))(np.arange(500)))
    parts = [[(genes[start:][:size] - start).tolist() for start, size in zip(*segments[:2])] for genes in population]
    lean, costs = rate_of(lambda: [decoder.cost(*chromosome) for chromosome in parts])
    plans = [assemble_plan(instance, read(genes)) for genes in population]
    checker, checked = rate_of(lambda: [jr.check(instance, plan).cost.total for plan in plans])
    agreeing = np.isclose(costs, checked).sum()
    print(f"{machine()}\nThe baseline agrees with the checker on {agreeing} of {len(costs)} chromosomes.\n")

    for checkout in checkouts.values():
        jaxroute(*SOLVE, "--generations", 1, env={"PYTHONPATH": str(checkout)})
    rates = {
        "plain Python, pricing by the checker alone": checker,
        "plain Python, decoding and pricing for this case only": lean,
    }
    on_one, on_two = (rates_of(checkouts, cores[:count]) for count in (1, 2))
    for words, found in (("one core", on_one), ("two cores", on_two)):
        rates |= {f"{name} on {words}, operators included": rate for name, rate in found.items()}
    one, two = on_one["`hga`"], on_two["`hga`"]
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
