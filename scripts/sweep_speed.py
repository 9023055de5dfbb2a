"""Sweeps of 1,000 and 10,000 short runs, against a shell loop of `jaxroute solve`."""

import argparse
import tempfile
from pathlib import Path
from statistics import fmean

from measuring import jaxroute, machine, table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generations", type=int, default=6)
    generations, rows = parser.parse_args().generations, []
    prices = [4 + step / 25 for step in range(100)]
    with tempfile.TemporaryDirectory() as scratch:
        folder, cache = Path(scratch), {"JAXROUTE_CACHE_DIR": f"{scratch}/cache"}
        short = ("solve", "fan2023", "--generations", generations, "--population", 1)
        jaxroute(*short, env=cache)
        loop = fmean(jaxroute(*short, "--set", f"costs.fuel_price={price}", env=cache).seconds for price in prices[:5])
        for count in (10, 100):
            solver = f"[solver]\ngenerations = {generations}\npopulation = 1"
            study = f'instance = "fan2023"\nseeds = 100\n{solver}\n[grid]\n"costs.fuel_price" = {prices[:count]}'
            (folder / "study.toml").write_text(study)
            run = jaxroute("sweep", folder / "study.toml", "--out", folder / str(count), "--json", env=cache)
            runs, share = run.output["new_runs"], 100 * run.output["search_seconds"] / run.seconds
            programs = len(list((folder / "cache").iterdir()))
            rows.append(
                (f"{runs:,}", run.seconds, share, round(run.peak_megabytes), programs, loop * runs / run.seconds)
            )
    print(f"{machine()}\nOne `jaxroute solve` of the loop takes {loop:.2f} s.\n")
    print(
        table(
            ["runs", "seconds", "search, %", "peak MB", "programs compiled in all", "times faster than the loop"], rows
        )
    )


if __name__ == "__main__":
    main()
