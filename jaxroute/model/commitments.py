"""What a new plan must keep of the one in force. An instance carries that to wherever its plans are made."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan, Route, TrunkLoad
from jaxroute.model.records import Customer
from jaxroute.model.values.fields import TOLERANCE


class Admits(IntEnum):
    """The further stops that a route takes."""

    NONE = 0
    WITHOUT_GOODS = 1
    ANY = 2

    @staticmethod
    def least_for(customer: Customer) -> "Admits":
        return Admits.ANY if customer.receives or customer.supplier is not None else Admits.WITHOUT_GOODS


class Legs(NamedTuple):
    """Those on which a break may be taken, by the stops before them."""

    first: int
    is_taken: bool  # then on just that one


class Kept(NamedTuple):
    """A route that has begun, or is locked."""

    route: Route  # with its tour, and its departure if it has begun
    fixed: int  # so many of its stops, from the first, keep their places
    staying: int  # and so many stay on it
    admits: Admits
    keeps_end: bool
    begins: float | None  # if it has
    breaks: Mapping[int, Legs]  # by their numbers


class Commitments(NamedTuple):
    plan: Plan  # what is left of the one in force, with every tour numbered
    kept: tuple[Kept, ...] = ()
    ended: frozenset[int] = frozenset()  # the tours that take no further route
    change_cost: float = 0.0
    tours: Mapping[str, int] = {}  # that each customer had

    @property
    def is_binding(self) -> bool:
        """Whether they rule out any plan, or make any dearer."""
        return bool(self.kept or self.plan.off_road or self.change_cost) or self.plan.now is not None

    @property
    def stranded(self) -> frozenset[str]:
        """The customers whose goods are on a vehicle that is off the road."""
        return frozenset(name for own in self.plan.off_road for name in own.aboard)


NO_COMMITMENTS = Commitments(Plan(deliveries=()))


def commitments_of(instance: Instance) -> Commitments:
    return instance._commitments or NO_COMMITMENTS


def with_commitments(instance: Instance, commitments: Commitments) -> Instance:
    """The same to the checker."""
    committed = instance.model_copy()
    committed._commitments = commitments
    return committed


def is_past(moment: float, now: float | None) -> bool:
    """What is due at this very moment can still be changed."""
    return now is not None and moment < now - TOLERANCE


def trunks_gone(instance: Instance) -> dict[str, TrunkLoad]:
    """Those that have left, with what they keep."""
    plan = commitments_of(instance).plan
    gone = [trunk.id for trunk in instance.trunks if is_past(trunk.departs, plan.now)]
    loads = {name: [own for load in plan.trunks if load.trunk == name for own in load.customers] for name in gone}
    return {name: TrunkLoad(trunk=name, customers=tuple(customers)) for name, customers in loads.items()}
