"""How long `solve` and `sweep` take to write their results and end after Ctrl-C, beside a run that only starts up."""

import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import jaxroute, machine, table

SEARCHING = 8  # seconds before the signal: past start-up, and past a sweep's first chunk


def seconds_to_stop(written: Path, *arguments: object) -> float:
    command = [sys.executable, "-m", "jaxroute", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        time.sleep(SEARCHING)
        process.send_signal(signal.SIGINT)
        began = time.perf_counter()
    if process.returncode != 130 or not written.exists():
        raise SystemExit(f"{' '.join(command)} ended with status {process.returncode}, or without {written.name}")
    return time.perf_counter() - began


def main() -> None:
    jaxroute("solve", "fan2023", "--generations", 1)
    rows = [("a whole `solve` of one generation", jaxroute("solve", "fan2023", "--generations", 1).seconds)]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for seeds in (1, 1000):
            plan = folder / f"{seeds}.json"
            options = ("--seeds", seeds, "--generations", 10_000, "--out", plan)
            rows.append((f"`solve --seeds {seeds}`", seconds_to_stop(plan, "solve", "fan2023", *options)))
        (study := folder / "study.toml").write_text('instance = "fan2023"\nseeds = 10000\nsolver.generations = 1')
        rows.append(("`sweep`", seconds_to_stop(folder / "runs.csv", "sweep", study, "--out", folder)))
    print(machine(), "\n\n" + table(["from Ctrl-C to the end", "seconds"], rows))


if __name__ == "__main__":
    main()
