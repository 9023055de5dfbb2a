"""`jaxroute convert` and `jaxroute schema`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from jaxroute.cli.arguments import Changes, InstanceName, Rounding, Strict, load_instance
from jaxroute.cli.tables import sizes_of
from jaxroute.cli.terminal import say
from jaxroute.io.files import require_writable
from jaxroute.io.instance_writing import write_instance
from jaxroute.io.instances import files_of
from jaxroute.io.json_schema import json_schema


def convert(
    source: InstanceName,
    out: Annotated[Path, typer.Argument(metavar="OUT", help=".json, .toml or .xlsx")],
    changes: Changes = None,
    rounding: Rounding = None,
    strict: Strict = False,
) -> None:
    """Write an instance in another format. `convert fan2023 mine.xlsx` gives a template."""
    instance = load_instance(source, changes, rounding, strict)
    require_writable(out, files_of(source))
    write_instance(instance, out)
    say(f"wrote {out}: {sizes_of(instance)}")


def schema() -> None:
    """Print the JSON Schema of instance files, for editors."""
    print(json.dumps(json_schema(), indent=2))
