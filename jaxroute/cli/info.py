"""`jaxroute info`"""

import platform
from collections import Counter
from contextlib import suppress

from jaxroute.cli.terminal import say
from jaxroute.io import bundled
from jaxroute.version import __version__


def info() -> None:
    """Show versions, devices, the cache, and what is bundled."""
    import jax

    from jaxroute.search.runtime import cache
    from jaxroute.search.runtime.machine import Machine

    workers = Counter(f"{device.platform} ({device.device_kind})" for device in Machine.detect().workers)
    sizes = []
    for entry in cache.entries():
        with suppress(OSError):  # another process may be pruning the cache
            sizes.append(entry.stat().st_size)
    facts = {
        "jaxroute": __version__,
        "python": platform.python_version(),
        "jax": jax.__version__,
        "devices": ", ".join(f"{count} x {kind}" for kind, count in workers.items()),
        "cache": f"{cache.folder()} ({len(sizes)} programs, {sum(sizes) / 2**20:.1f} MB)",
        "instances": ", ".join(bundled.instances()),
        "plans": ", ".join(bundled.plans()),
        "studies": ", ".join(bundled.studies()),
    }
    for name, fact in facts.items():
        say(f"{name:<10} {fact}")
