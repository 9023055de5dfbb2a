"""`jaxroute generate`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from jaxroute.cli.tables import sizes_of
from jaxroute.cli.terminal import say
from jaxroute.io.instances import write_instance
from jaxroute.model import generator

Size = Annotated[int | None, Option(metavar="N", help="[default: suits the number of customers]")]


def generate(
    customers: Annotated[int, Option(metavar="N")],
    out: Annotated[Path, Option(metavar="FILE", help=".json, .toml or .xlsx")],
    suppliers: Size = None,
    docks: Size = None,
    commodities: Size = None,
    seed: Annotated[int, Option(metavar="S")] = 0,
    working_day: Annotated[
        bool, Option("--working-day", help="With skip costs, pallets, skills, wages, shifts and second trips.")
    ] = False,
) -> None:
    """Make a random instance that has a feasible plan."""
    instance = generator.generate(
        customers, suppliers=suppliers, docks=docks, commodities=commodities, seed=seed, working_day=working_day
    )
    write_instance(instance, out)
    say(f"wrote {out}: {sizes_of(instance)}")
