"""The time that large batches of very short runs spend outside search and compilation, and their memory."""

import argparse
import tempfile
from pathlib import Path
from timeit import timeit

import jax
from measuring import ROOT, jaxroute, machine, table
from one_core import searched

import jaxroute as jr
from jaxroute.search.memetic.reading import read_draft
from jaxroute.search.problem.plans import assemble_plan

SEEDS_A_CASE, CHECKS = 100, 500
HEADERS = ["", "runs", "ms a run in all", "ms outside search and compilation", "peak MB"]


def checking_seconds() -> float:
    chunk = searched(instance := jr.read("fan2023"), population=1, generations=1)
    encoding, genes = chunk.jobs[0].encoding, jax.tree.map(lambda leaf: leaf[0], chunk.champions().genes)
    return (
        timeit(lambda: jr.check(instance, assemble_plan(instance, read_draft(encoding, genes))), number=CHECKS) / CHECKS
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, nargs="+", default=[1000, 10_000])
    parser.add_argument("--release", type=Path, help="a checkout of an earlier version, which runs too")
    arguments, rows = parser.parse_args(), []
    checkouts = {"": ROOT} | ({", release": arguments.release} if arguments.release else {})
    for label, checkout in checkouts.items():
        own, solve = {"PYTHONPATH": str(checkout)}, ("solve", "fan2023", "--generations", 1)
        jaxroute(*solve, env=own)
        for runs in arguments.runs:
            with tempfile.TemporaryDirectory() as scratch:
                study, prices = Path(scratch, "study.toml"), [4 + step / 25 for step in range(runs // SEEDS_A_CASE)]
                grid = f'[solver]\ngenerations = 1\n[grid]\n"costs.fuel_price" = {prices}'
                study.write_text(f'instance = "fan2023"\nseeds = {SEEDS_A_CASE}\n{grid}')
                for command in ((*solve, "--seeds", runs), ("sweep", study, "--out", Path(scratch, "out"))):
                    output, seconds, megabytes = jaxroute(*command, "--json", env=own)
                    outside = seconds - output["search_seconds"] - output["compile_seconds"]
                    rows.append(
                        (command[0] + label, f"{runs:,}", 1e3 * seconds / runs, 1e3 * outside / runs, round(megabytes))
                    )
    print(machine(), "\n\n" + table(HEADERS, rows))
    print(f"Building and checking a plan takes {1e3 * checking_seconds():.1f} ms.")


if __name__ == "__main__":
    main()
