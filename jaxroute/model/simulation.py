"""What becomes of a plan on many simulated days."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from jaxroute.errors import InputError, abridged
from jaxroute.limits import MOST_DAYS
from jaxroute.model.checking.checker import Verdict
from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import Count, Record, figure, to_number

USUAL_DAYS = 10_000
LIMITS = {  # that a day can break, besides the customers' windows; and in words
    "supplier_hours": "a truck reaches a supplier after it shuts",
    "dock_opening": "a dock's goods are not across when it opens",
    "trunk_departure": "a trunk waits for late goods",
    "dock_closing": "a vehicle is back after its dock closes",
    "shift_end": "a shift runs over",
    "max_duration": "a vehicle is out for longer than allowed",
    "breaks": "a break begins too late, or falls due and isn't planned",
}


class Days(Record):
    """Which are simulated."""

    days: Annotated[Count, Field(ge=1, le=MOST_DAYS)] = USUAL_DAYS
    seed: Annotated[Count, Field(le=2**53)] = 0


class Spread(NamedTuple):
    """Its fields can be had by name too, as in the JSON."""

    mean: float
    p05: float
    p50: float
    p95: float

    def __getitem__(self, key: Any) -> Any:
        return getattr(self, key) if isinstance(key, str) else tuple.__getitem__(self, key)


@dataclass(frozen=True, repr=False)
class Simulation:
    days: int
    seed: int
    cost: Spread
    on_time: Mapping[str, float]  # by customer, the share of days; 0 for one who is left out
    shortage: float  # mean tonnes
    late_minutes: float  # the mean of a day's sum
    broken: Mapping[str, float]  # for each of the `LIMITS` that the plan has, the share of days
    _left_out: frozenset[str] = frozenset()
    # By route's name, p05 and p95 of the arrival at each call; from the first two thousand days.
    _bands: Mapping[str, tuple[tuple[float, float], ...]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """What `simulate --json` prints."""
        facts = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return facts | {"cost": self.cost._asdict(), "on_time": dict(self.on_time), "broken": dict(self.broken)}

    def __repr__(self) -> str:
        least = min(served_shares(self).values(), default=1)
        return f"<{self.days:,} days: mean cost {self.cost.mean:.2f}; the riskiest customer is on time on {least:.1%}>"


def is_of(simulation: Simulation, verdict: Verdict) -> bool:
    """Whether it drove routes with as many calls as this plan's."""
    calls = {trip.name: len(trip.calls) for trip in (*verdict.pickups, *verdict.deliveries)}
    return calls == {name: len(bands) for name, bands in simulation._bands.items()}


def served_shares(simulation: Simulation) -> dict[str, float]:
    """Of the customers who are on a route, the riskiest first."""
    served = {name: share for name, share in simulation.on_time.items() if name not in simulation._left_out}
    return dict(sorted(served.items(), key=lambda item: item[1]))


class Tradeoff(NamedTuple):
    """One plan that was tried, on the days by which the plan was chosen."""

    total: float
    least_share: float  # of any customer whom some plan serves as often as is wanted
    below: int  # the customers whose share is less than is wanted


@dataclass(frozen=True)
class Reliability:
    """How far a plan serves its customers in time on the `wanted` share of days."""

    wanted: float
    simulation: Simulation  # on days that the search has not seen
    tried: tuple[Tradeoff, ...] = ()

    @property
    def below(self) -> dict[str, float]:
        """The customers on its routes for whom it doesn't, with their shares."""
        return {name: share for name, share in served_shares(self.simulation).items() if share < self.wanted}

    @property
    def is_reached(self) -> bool:
        return not self.below

    def in_words(self) -> str:
        """The outcome, as a sentence without its full stop."""
        days = f"{self.simulation.days:,} days that the search has not seen"
        if self.is_reached:
            least = min(served_shares(self.simulation).values(), default=1)
            return f"Each customer is served in time on at least {least:.1%} of {days}"
        named = abridged([f"{name} ({share:.1%})" for name, share in self.below.items()], 20)
        return f"On {days}, these are served in time on less than {figure(100 * self.wanted)}%: {named}"

    def to_dict(self) -> dict[str, Any]:
        outcome = {"wanted": self.wanted, "reached": self.is_reached, "below": self.below}
        return outcome | {"simulation": self.simulation.to_dict(), "tried": [own._asdict() for own in self.tried]}


def to_share(value: Any) -> float:
    """Of days, for `on_time`."""
    try:
        share = to_number(value)
    except ValueError as error:
        raise InputError(f"on_time: {error}") from None
    if not 0 < share < 1:
        raise InputError(f"on_time: is {figure(share)}; write a share of days between 0 and 1, such as 0.95")
    return share


def require_uncertainty(instance: Instance) -> None:
    if not instance.is_uncertain:
        raise InputError(
            f"{instance.name}: names no uncertainty, so all its days are alike; set uncertainty.travel, .day or "
            ".service, as in --set uncertainty.travel=0.2, or give customers a demand_low or demand_high"
        )
