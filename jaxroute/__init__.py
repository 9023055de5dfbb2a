"""Cross-dock logistics in JAX: split pickups, dock doors and mixed-fleet delivery, optimised together.

What `__all__` lists stays in every release. Anything else in the package may change.
"""

from jaxroute.api import check, read_sweep, roads, simulate, solve, sweep, write_report
from jaxroute.errors import (
    ImpossibleError,
    InputError,
    JaxrouteError,
    JaxrouteNote,
    JaxrouteWarning,
    OutputError,
    ServerError,
)
from jaxroute.io import frames as _frames  # noqa: F401  # lets `Instance` take data frames
from jaxroute.io.instance_writing import write_instance
from jaxroute.io.instances import read
from jaxroute.io.plans import read_plan, write_plan
from jaxroute.model.checking.checker import Verdict
from jaxroute.model.generator import generate
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.simulation import Simulation
from jaxroute.search.result import Interrupted, Result
from jaxroute.version import __version__

__all__ = [
    "ImpossibleError",
    "InputError",
    "Instance",
    "Interrupted",
    "JaxrouteError",
    "JaxrouteNote",
    "JaxrouteWarning",
    "OutputError",
    "Plan",
    "Result",
    "ServerError",
    "Simulation",
    "Verdict",
    "__version__",
    "check",
    "generate",
    "read",
    "read_plan",
    "read_sweep",
    "roads",
    "simulate",
    "solve",
    "sweep",
    "write_instance",
    "write_plan",
    "write_report",
]
