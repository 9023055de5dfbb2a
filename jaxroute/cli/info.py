"""`jaxroute info`"""

from contextlib import suppress

from jaxroute.cli.terminal import say
from jaxroute.io import bundled
from jaxroute.io.caching import cache_folder
from jaxroute.software import software


def info() -> None:
    """Show versions, devices, the cache, and what is bundled."""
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
    }
    for name, fact in facts.items():
        say(f"{name:<10} {fact}")
