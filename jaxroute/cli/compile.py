"""`jaxroute compile`"""

import time
from functools import partial
from typing import Annotated

from typer import Argument, Option

from jaxroute.cli.arguments import Changes, Cores, Device, Rounding, Strict, load_instance
from jaxroute.cli.terminal import progress_bar, say
from jaxroute.search.compiling import on_compilation
from jaxroute.search.options import Options


def compile(
    sources: Annotated[list[str], Argument(metavar="INSTANCE...", help="Files, or bundled names.")],
    algorithm: Annotated[str, Option(metavar="memetic|hga")] = "memetic",
    seeds: Annotated[int, Option(metavar="N", help="As for solve; a GPU's program depends on it.")] = 1,
    population: Annotated[int | None, Option(metavar="P", help="As for solve.")] = None,
    generations: Annotated[int | None, Option(metavar="G", help="As for solve.")] = None,
    best_effort: Annotated[bool, Option("--best-effort", help="As for solve.")] = False,
    device: Device = None,
    cores: Cores = None,
    changes: Changes = None,
    rounding: Rounding = None,
    strict: Strict = False,
) -> None:
    """Fill the cache with the programs that these instances need, for an image or a cluster."""
    sizes = {"seeds": seeds, "population": population, "generations": generations}
    options = Options(algorithm=algorithm, device=device or "auto", cores=cores, best_effort=best_effort, **sizes)
    instances = [load_instance(source, changes, rounding, strict) for source in sources]
    from jaxroute.search.solving import precompile

    for source, instance in zip(sources, instances):
        began, compilations = time.perf_counter(), list[None]()
        with progress_bar(f"compiling for {source}"), on_compilation(partial(compilations.append, None)):
            if instance.customers:
                precompile(instance, options)
        outcome = f"compiled in {time.perf_counter() - began:.0f} s" if compilations else "needs no compiling"
        say(f"{source}: {outcome}")
