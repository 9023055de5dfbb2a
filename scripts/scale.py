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


def step_microseconds(instance: jr.Instance) -> float:
    jr.solve(instance, generations=1)
    result = jr.solve(instance, generations=400, population=1)
    return 1e6 * result.search_seconds / result.evaluations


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
    pairs = {
        "routing, 100 and 1,000 customers": (jr.read(arguments.small), jr.read(arguments.large)),
        "cross-dock, 100 + 10 and 5,000 + 150 sites": (
            jr.generate(100, suppliers=10),
            jr.generate(5000, suppliers=150),
        ),
    }
    steps = {name: [step_microseconds(instance) for instance in pair] for name, pair in pairs.items()}
    print(
        "\n"
        + table(
            ["a step", "small, µs", "large, µs", "ratio"],
            [(name, *pair, pair[1] / pair[0]) for name, pair in steps.items()],
        )
    )


if __name__ == "__main__":
    main()
