"""`jaxroute roads`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from jaxroute import api
from jaxroute.cli.arguments import Changes, InstanceName, Profile, Refresh, Rounding, Strict, Timeout, load_instance
from jaxroute.cli.tables import sizes_of
from jaxroute.cli.terminal import complain, counting_bar, say
from jaxroute.errors import InputError, located, strictly
from jaxroute.io.files import require_writable
from jaxroute.io.instance_writing import require_room_for_matrices, write_instance
from jaxroute.io.instances import files_of
from jaxroute.osrm import defaults
from jaxroute.osrm.cache import resuming
from jaxroute.osrm.points import points_of


def roads(
    source: InstanceName,
    osrm: Annotated[str, Option(metavar="URL", help="Your OSRM server, such as http://localhost:5001.")],
    out: Annotated[Path, Option(metavar="FILE", help=".json, .toml or .xlsx")],
    vehicles: Annotated[
        list[str] | None,
        Option(
            "--vehicle", metavar="ID=URL", help="A type with roads of its own: another server, or a profile's name."
        ),
    ] = None,
    time_factor: Annotated[float, Option(metavar="F", help="Multiplies the times, which are usually a car's.")] = 1,
    block_size: Annotated[int, Option(metavar="N", help="The server's --max-table-size.")] = defaults.BLOCK_SIZE,
    profile: Profile = defaults.PROFILE,
    timeout: Timeout = defaults.TIMEOUT,
    refresh: Refresh = False,
    changes: Changes = None,
    rounding: Rounding = None,
    strict: Strict = False,
) -> None:
    """Write the instance with the distances and times of real roads."""
    instance = load_instance(source, changes, rounding, strict)
    with located(source):
        points_of(instance)
    require_writable(out, files_of(source))
    if not all("=" in each.partition("://")[0] for each in vehicles or ()):
        raise InputError("--vehicle: names no vehicle; write it like --vehicle artic=http://localhost:5002")
    sources = {name: source for name, _, source in (each.partition("=") for each in vehicles or ())}
    require_room_for_matrices(len(instance.sites), out, 1 + len({*sources.values()}))
    try:
        with strictly(strict), counting_bar("asking for roads", "requests") as count:
            instance = api.roads(
                instance, osrm, profile=profile, time_factor=time_factor, block_size=block_size, timeout=timeout,
                refresh=refresh, progress=count, vehicles=sources,
            )  # fmt: skip
    except KeyboardInterrupt:
        complain("interrupted", resuming(refresh))
        raise
    write_instance(instance, out)
    say(f"wrote {out}: {sizes_of(instance)}")
