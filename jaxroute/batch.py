"""The solver as JAX functions, for your own `jit`, `vmap`, `lax.scan` and sharding. See docs/research.md.

What `__all__` lists stays in every release.
"""

from typing import Any

from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.values.fields import require_type
from jaxroute.search.batch.algorithms.bundled import Info
from jaxroute.search.batch.algorithms.hga import hga
from jaxroute.search.batch.algorithms.memetic import memetic
from jaxroute.search.batch.chromosomes import (
    evaluate,
    plan_of_genes,
    pso_crossover,
    random_genes,
    reverse,
    segments,
    swap,
)
from jaxroute.search.batch.pricing.plans import from_plan, plan_of_routes
from jaxroute.search.batch.pricing.price import price
from jaxroute.search.batch.pricing.routes import Routes
from jaxroute.search.batch.problem import Problem, encode, stack
from jaxroute.search.batch.score import Score

__all__ = [
    "Info",
    "Problem",
    "Routes",
    "Score",
    "encode",
    "evaluate",
    "from_plan",
    "hga",
    "memetic",
    "price",
    "pso_crossover",
    "random_genes",
    "reverse",
    "segments",
    "stack",
    "swap",
    "to_plan",
]


def to_plan(instance: Instance, genes: Any) -> Plan:
    """The plan that one chromosome, or one `Routes`, stands for. On the host."""
    require_type("instance", instance, Instance, "an Instance, as `read` returns")
    return plan_of_routes(instance, genes) if isinstance(genes, Routes) else plan_of_genes(instance, genes)
