"""`jaxroute generate`"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from jaxroute.cli.tables import sizes_of
from jaxroute.cli.terminal import say
from jaxroute.io.instance_writing import write_instance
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
    dock_times: Annotated[
        bool, Option("--dock-times", help="With time at the doors, suppliers' hours and mixed loads.")
    ] = False,
    consignments: Annotated[
        bool, Option("--consignments", help="With a supplier for each order, vans that collect too, and trunks.")
    ] = False,
    drivers_day: Annotated[
        bool, Option("--drivers-day", help="With breaks, driving time, closed hours, setting up and collections.")
    ] = False,
) -> None:
    """Make a random instance that has a feasible plan."""
    sizes: dict[str, Any] = {"suppliers": suppliers, "docks": docks, "commodities": commodities}
    rules = {"working_day": working_day, "dock_times": dock_times, "consignments": consignments}
    instance = generator.generate(customers, **sizes, seed=seed, **rules, drivers_day=drivers_day)
    write_instance(instance, out)
    say(f"wrote {out}: {sizes_of(instance)}")
