"""What a planner should know about a plan that keeps the rules."""

from jaxroute.model.checking.checker import Verdict
from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import TOLERANCE


def remarks_on(instance: Instance, verdict: Verdict) -> list[str]:
    calls = [call for trip in verdict.deliveries for call in trip.calls]
    early = [call.early for call in calls if call.early > TOLERANCE and instance.rules.windows == "soft"]
    late = [call.late for call in calls if call.late > TOLERANCE and instance.rules.windows != "hard"]
    remarks = []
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


def _customers(minutes: list[float]) -> str:
    return "1 customer is" if len(minutes) == 1 else f"{len(minutes)} customers are"


def _longest(minutes: list[float]) -> str:
    return "1 minute" if round(max(minutes)) <= 1 else f"{max(minutes):.0f} minutes"
