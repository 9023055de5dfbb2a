"""What a planner should know about a plan that keeps the rules."""

from collections.abc import Iterator

from jaxroute.errors import abridged
from jaxroute.model.checking.checker import Verdict
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan, routes_of
from jaxroute.model.values.fields import TOLERANCE

_MOST_NAMED = 20


def remarks_on(instance: Instance, verdict: Verdict) -> list[str]:
    calls = [call for trip in verdict.deliveries for call in trip.calls]
    early = [call.early for call in calls if call.early > TOLERANCE and instance.rules.windows == "soft"]
    late = [call.late for call in calls if call.late > TOLERANCE and instance.rules.windows != "hard"]
    remarks = list(_on_the_day(instance, verdict.plan)) if verdict.plan else []
    if early:
        remarks.append(
            f"{_customers(early)} served before the window opens, by up to {_longest(early)}, as windows are "
            "soft; set rules.windows to soft_wait or hard to have vehicles wait"
        )
    if late:
        remarks.append(
            f"{_customers(late)} reached after the window closes, by up to {_longest(late)}; "
            "set rules.windows to hard to forbid it"
        )
    return remarks


def _on_the_day(instance: Instance, plan: Plan) -> Iterator[str]:
    if plan.now is not None:
        begun = sum(route.begun for route in routes_of(plan))
        yield f"it is planned from {instance.moment(plan.now)}, when {begun} of its routes had begun"
    for own in plan.off_road:
        goods = f", with the goods of {abridged(own.aboard, _MOST_NAMED)} aboard" * bool(own.aboard)
        yield f"tour {own.tour} ({own.vehicle}) is off the road{goods}"


def _customers(minutes: list[float]) -> str:
    return "1 customer is" if len(minutes) == 1 else f"{len(minutes)} customers are"


def _longest(minutes: list[float]) -> str:
    return "1 minute" if round(max(minutes)) <= 1 else f"{max(minutes):.0f} minutes"
