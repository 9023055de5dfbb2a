"""`jaxroute benchmark`"""

import platform
from typing import Annotated

import typer
from typer import Argument, Option

from jaxroute.cli.arguments import AsJson, Changes, Cores, Device, Rounding, Strict, load_instance
from jaxroute.cli.terminal import progress_bar, say, say_json
from jaxroute.errors import InputError
from jaxroute.model.working_day import rules_of_the_day
from jaxroute.search.options import Options
from jaxroute.software import software

PLANS_DIFFER = 1
_AGREEMENT = {
    True: "The cores and the GPUs give the same plans.",
    False: "The cores and the GPUs give different plans. All are checked, but a seed may not repeat; please report it.",
    None: "Plans were not compared, as that takes both cores and a GPU.",
}


def benchmark(
    source: Annotated[str, Argument(metavar="[INSTANCE]", help="A file, or a bundled name.")] = "fan2023",
    algorithm: Annotated[str | None, Option(metavar="memetic|hga", help="[default: all that have its rules]")] = None,
    seconds: Annotated[float, Option(metavar="S", help="For each row, besides compiling.")] = 2,
    device: Device = None,
    cores: Cores = None,
    changes: Changes = None,
    rounding: Rounding = None,
    strict: Strict = False,
    as_json: AsJson = False,
) -> None:
    """Measure each device at several widths, and check that all give the same plans. `--device auto` learns from it."""
    if not 0 < seconds < float("inf"):
        raise InputError(f"--seconds: is {seconds:g}; give a number above 0")
    instance = load_instance(source, changes, rounding, strict)
    algorithms = [algorithm] if algorithm else ["memetic"] if rules_of_the_day(instance) else ["memetic", "hga"]
    choices = [Options(algorithm=name, device=device or "auto", cores=cores) for name in algorithms]
    from jaxroute.search.benchmarking import Benchmark

    benchmarks, speeds = [Benchmark(instance, options) for options in choices], []
    rows = [(each, *width) for each in benchmarks for width in each.widths()]
    with progress_bar("starting") as show:
        for number, (each, machine, lanes) in enumerate(rows):
            show(number / len(rows), f"{each.name} on {machine}, {lanes:,} lanes")
            speeds.append(each.speed(machine, lanes, seconds))
        show(1, "comparing plans")
        verdicts = [each.devices_agree() for each in benchmarks]
    agree = None if None in verdicts else all(verdicts)
    facts = {**software(), "system": f"{platform.system()} {platform.machine()}"}
    if as_json:
        say_json(
            {
                "instance": instance.name,
                "devices": [row._asdict() for row in speeds],
                "same_plans": agree,
                "software": facts,
            }
        )
    else:
        say(f"{instance.name}: " + ", ".join(f"{name} {fact}" for name, fact in facts.items()))
        say("\n| device | algorithm | lanes | evaluations a second | compiling, s | MB |\n|---|---|--:|--:|--:|--:|")
        for row in speeds:
            figures = row.lanes, row.evaluations_per_second, row.compile_seconds, row.megabytes
            say(f"| {row.device}: {row.name} | {row.algorithm} | {' | '.join(f'{each:,.0f}' for each in figures)} |")
        say(f"\n{_AGREEMENT[agree]}")
    if agree is False:
        raise typer.Exit(PLANS_DIFFER)
