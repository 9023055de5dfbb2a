"""How the search and the readers grow with the instance."""

import argparse
import tempfile
import time
from pathlib import Path

import tomli_w
from measuring import jaxroute, machine, table

import jaxroute as jr
from jaxroute.io.spreadsheets.csv_writing import csv_text
from jaxroute.io.spreadsheets.workbook_writing import instance_sheets


def steps_a_second(path: Path) -> float:
    jr.solve(path, generations=1)
    result = jr.solve(path, time_limit=4, population=2)
    return result.evaluations / result.search_seconds


def reading_seconds(folder: Path, customers: int) -> list[float]:
    instance = jr.generate(customers)
    paths = [folder / f"instance{suffix}" for suffix in (".json", ".toml", ".xlsx")]
    for path in paths:
        jr.write_instance(instance, path)
    (folder / "customers.csv").write_text(csv_text(instance_sheets(instance)["customers"]))
    (folder / "linked.toml").write_text(tomli_w.dumps(instance.to_dict() | {"customers": "customers.csv"}))

    def seconds(path: Path) -> float:
        began = time.perf_counter()
        jr.read(path)
        return time.perf_counter() - began

    return [min(seconds(path) for _ in range(4)) for path in (*paths, folder / "linked.toml")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("small", type=Path, help="an instance of about 100 customers")
    parser.add_argument("large", type=Path, help="one of the same kind with about 1,000")
    arguments = parser.parse_args()
    print(machine(), "\n")
    with tempfile.TemporaryDirectory() as scratch:
        rows = zip(("JSON", "TOML", "xlsx", "CSV"), *(reading_seconds(Path(scratch), size) for size in (500, 5000)))
        print(
            table(
                ["reading", "500 customers, ms", "5,000, ms", "ratio"],
                [(n, 1e3 * a, 1e3 * b, b / a) for n, a, b in rows],
            )
        )
        jr.write_instance(jr.generate(5000, suppliers=150, docks=5), path := Path(scratch) / "large.json")
        run = jaxroute("solve", path, "--time-limit", 60, "--json")
    facts = {key: run.output[key] for key in ("feasible", "evaluations", "compile_seconds")}
    print(f"5,000 customers, 150 suppliers, 5 docks: {facts}, {run.seconds:.0f} s, {run.peak_megabytes:.0f} MB")
    small, large = steps_a_second(arguments.small), steps_a_second(arguments.large)
    print(f"Steps a second: {small:,.0f} and {large:,.0f}, a ratio of {large / small:.2f}")


if __name__ == "__main__":
    main()
