"""The default search on consignments: the files of Wen et al. (2009), and a generated day of a thousand.

FOLDER is as for against_peers.py, with wen/ in it.
"""

import argparse
import tempfile
from pathlib import Path

from measuring import jaxroute, known_in, machine, report_gaps

import jaxroute as jr

LARGE = 1000


def large_day(seconds: float) -> str:
    """As a user runs it for the first time, with an empty cache."""
    with tempfile.TemporaryDirectory() as scratch:
        jr.write_instance(instance := jr.generate(LARGE, consignments=True), path := Path(scratch, "day.json"))
        run = jaxroute("solve", path, "--time-limit", seconds, "--json", env={"JAXROUTE_CACHE_DIR": f"{scratch}/cache"})
    facts = {key: run.output[key] for key in ("feasible", "evaluations", "compile_seconds", "search_seconds")}
    return (
        f"{instance}: {facts}, cost {run.output['cost']['total']:.0f}, {run.seconds:.0f} s, {run.peak_megabytes:.0f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="without one, only the generated day is solved")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()
    print(machine(), large_day(arguments.seconds), sep="\n\n", flush=True)
    if folder := arguments.folder:
        cases = [
            (name, jr.read(folder / name), cost) for name, cost in known_in(folder).items() if name.startswith("wen/")
        ]
        report_gaps("Wen et al.", cases, arguments.seconds, arguments.seeds)


if __name__ == "__main__":
    main()
