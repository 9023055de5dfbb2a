"""`jaxroute info`"""

from contextlib import suppress

from jaxroute.cli.terminal import say, say_table
from jaxroute.io import bundled
from jaxroute.io.caching import cache_folder
from jaxroute.search.naming import installed
from jaxroute.search.options import BUILT_IN
from jaxroute.search.tunables import SETTINGS
from jaxroute.software import software


def info() -> None:
    """Show versions, devices, the cache, what is bundled, and the algorithms with their settings."""
    from jaxroute.search.runtime.devices.detection import machines_for
    from jaxroute.search.runtime.programs import cache

    sizes = []
    for entry in cache.entries():
        with suppress(OSError):  # another process may be pruning the cache
            sizes.append(entry.stat().st_size)
    facts = {
        **software(),
        "devices": ", ".join(f"{machine.kind}: {machine}" for machine in machines_for()),
        "cache": f"{cache_folder()} ({len(sizes)} programs, {sum(sizes) / 2**20:.1f} MB)",
        "instances": ", ".join(bundled.instances()),
        "plans": ", ".join(bundled.plans()),
        "studies": ", ".join(bundled.studies()),
        "algorithms": ", ".join([*BUILT_IN, *installed()]),
    }
    for name, fact in facts.items():
        say(f"{name:<10} {fact}")
    rows = [
        (name, each.algorithm, f"{each.default:g}", f"{each.lowest:g} to {each.highest:g}", each.meaning)
        for name, each in SETTINGS.items()
    ]
    title = "Settings: --setting NAME=VALUE, or solver.settings.NAME in a study"
    say_table(title, ("name", "of", "default", "range", ""), rows, left=(0, 1, 4))
