"""Cheap proofs that an instance has no feasible plan. Where none is found, it may still have none."""

from jaxroute.model.instance import Instance
from jaxroute.model.proofs.customers import obstacles
from jaxroute.model.proofs.doors import overworked_doors
from jaxroute.model.proofs.totals import idle_doors, shortfalls

MOST_CAUSES = 20


def causes_of_impossibility(instance: Instance, best_effort: bool = False) -> list[str]:
    """With `best_effort`, only what leaving customers out can't mend."""
    causes = list(idle_doors(instance))
    if not best_effort:
        required = [customer for customer in instance.customers if instance.skip_price(customer) is None]
        causes += shortfalls(instance, required)
        causes += overworked_doors(instance, required)
        if instance.fleet("delivery"):
            causes += (f"customer {name} {words}" for name, words in obstacles(instance, required).items())
    return causes if len(causes) <= MOST_CAUSES else [*causes[:MOST_CAUSES], f"and {len(causes) - MOST_CAUSES} more"]
